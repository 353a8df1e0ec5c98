"""A load that follows the time of day: every user's rate is multiplied by the day's level."""

from typing import Any

from mhgym.compiled.jit import inline, phase
from mhgym.layout import Floats
from mhgym.model.rates import time_links
from mhgym.model.state import Cell, Flows, Params, Report, Users


@inline
def hour_of_day(start_hour: Any, slot: Any, day_slots: int) -> Any:
    """The time in a slot, from 0 up to 24."""
    return (start_hour + 24.0 * (slot % day_slots) / day_slots) % 24.0


@inline
def _level_at(levels: Floats, hour: float) -> float:
    """Interpolate levels that lie at even intervals from midnight, and wrap around."""
    place = hour / 24.0 * len(levels)
    before, after = levels[int(place) % len(levels)], levels[(int(place) + 1) % len(levels)]
    return float(before + (place - int(place)) * (after - before))


@phase
def follow_daily_load(
    params: Params, cell: Cell, report: Report, users: Users, flows: Flows, days: Floats
) -> None:
    """Set this slot's level. Queues apply it to their packets, and else the demands take it."""
    hour = hour_of_day(cell.start_hour, cell.slot, params.day_slots)
    report.load_level = level = _level_at(days[cell.day], hour)
    if params.equal_hours:
        cell.hour_weight = params.mean_level / level if level > 0.0 else 1.0
    if not params.has_queues:
        for j in range(cell.users):
            users[j].demand_mbps = flows[users[j].flow].rate_mbps * level
            time_links(users[j])


@inline
def observe_daily_load(params: Params, cell: Cell, report: Report, days: Floats, out: Any) -> None:
    """The level ahead is the mean day's, so it tells nothing of the day that was drawn."""
    ahead = hour_of_day(cell.start_hour + 1.0, cell.slot, params.day_slots)
    out[params.observed_load] = report.load_level / params.highest_level
    out[params.observed_load + 1] = _level_at(days[len(days) - 1], ahead) / params.highest_level
