"""What a pair radiates and consumes.

Consumption follows 3GPP TR 38.864, section 5.1, for category 1 and reference set 2. In its units,
of which a transmitter at full load draws 200, one that is awake draws

    50 + 150 · a · (0.4 + 0.6 · p),

where a is its activity and p its power as a share of its maximum.
"""

from mhgym.compiled.decibels import from_db
from mhgym.compiled.jit import inline, phase
from mhgym.layout import AWAKE, SLOT_S, TRANSMITTERS, WAKING_SLOTS
from mhgym.model.state import Cell, Params, Report

_FULL_LOAD_UNITS = 200.0
_STATIC_UNITS = (50.0, 25.0, 1.0)  # awake, in light sleep and in deep sleep
_TRANSITION_UNIT_MS = (0.0, 90.0, 1000.0)  # the extra energy of waking from each mode
_ANTENNA_SHARE = 0.4  # of the dynamic part, which does not fall with the power


@inline
def activity(params: Params, cell: Cell, report: Report, i: int, forwarding: bool) -> float:
    """a = a0 + (1 − a0) · the air time of transmitter i; 0 if it has failed or sleeps.

    `forwarding` says whether the time spent on forwarding counts beside that spent on users.
    """
    airtime = min(report.airtime[i] + (report.forwarding_airtime[i] if forwarding else 0.0), 1.0)
    return float((params.idle_activity + (1.0 - params.idle_activity) * airtime) * cell.sending[i])


@phase
def measure_energy(params: Params, cell: Cell, report: Report) -> None:
    """Report the watts of the slot that has just been served. A failed relay draws none.

    Forwarding consumes in either band, but it radiates into the access band only in band.
    """
    report.radiated_power_w = report.consumed_power_w = 0.0
    for i in range(TRANSMITTERS):
        share, mode = from_db(report.power_db[i]), report.sleep[i]
        radiating = activity(params, cell, report, i, params.in_band)
        report.radiated_power_w += radiating * (params.power_w[i] * share)
        dynamic = (_FULL_LOAD_UNITS - _STATIC_UNITS[AWAKE]) * activity(
            params, cell, report, i, True
        )
        units = _STATIC_UNITS[mode] + dynamic * (_ANTENNA_SHARE + (1.0 - _ANTENNA_SHARE) * share)
        if cell.waking_slots[i] == WAKING_SLOTS[mode]:  # a transition began in this slot
            units += _TRANSITION_UNIT_MS[mode] / (1000 * SLOT_S)
        report.consumed_power_w += (
            params.full_load_w[i] * units / _FULL_LOAD_UNITS * cell.working[i]
        )
