"""What a pair radiates, and what it consumes by `mhgym.config.PowerModel`."""

from mhgym.compiled.decibels import from_db
from mhgym.compiled.jit import inline, phase
from mhgym.layout import TRANSMITTERS
from mhgym.model.state import Cell, Params, Report


@inline
def activity(params: Params, cell: Cell, report: Report, i: int, forwarding: bool) -> float:
    """a = a0 + (1 − a0) · the air time of transmitter i; 0 if it has failed or sleeps.

    `forwarding` says whether the time spent on forwarding counts beside that spent on users.
    """
    airtime = min(report.airtime[i] + (report.forwarding_airtime[i] if forwarding else 0.0), 1.0)
    return float((params.idle_activity + (1.0 - params.idle_activity) * airtime) * cell.sending[i])


@inline
def dynamic_power_w(params: Params, report: Report, i: int) -> float:
    """What transmitter i consumes beyond its static power, if it sends for a whole slot."""
    antenna = params.antenna_share + (1.0 - params.antenna_share) * from_db(report.power_db[i])
    return float(params.full_load_w[i] * (1.0 - params.static_share) * antenna)


@phase
def measure_energy(params: Params, cell: Cell, report: Report) -> None:
    """Report the watts of the slot that has just been served. A failed relay draws none.

    Forwarding consumes in either band, but it radiates into the access band only in band.
    """
    report.radiated_power_w = report.consumed_power_w = 0.0
    for i in range(TRANSMITTERS):
        power, radiating = (
            from_db(report.power_db[i]),
            activity(params, cell, report, i, params.in_band),
        )
        report.radiated_power_w += radiating * (params.power_w[i] * power)
        idle_share = params.mode_share[report.sleep[i]] + cell.waking_share[i]
        sending_w = activity(params, cell, report, i, True) * dynamic_power_w(params, report, i)
        report.consumed_power_w += (params.full_load_w[i] * idle_share + sending_w) * cell.working[
            i
        ]
