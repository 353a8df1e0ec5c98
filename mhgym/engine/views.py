"""The copies of a batch's state that the environments hand out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym import compat, geometry
from mhgym.compiled.records import Records
from mhgym.config import Config
from mhgym.description import V0_CELL
from mhgym.layout import R34, RELAY1, SLOT_S, Floats
from mhgym.model.effects.daily_load import hour_of_day
from mhgym.model.state import Batch, Cell, Report
from mhgym.snapshot import Fairness, Snapshot, Tally

_DRAWN = (
    "backhaul_mbps",
    "relay_link_mbps",
    "relay_failure_probability",
    "link_block_probability",
    "crowds",
    "crowd_share",
)
_FAIRNESS_SUMS = ("served_squares", "asking", "served_shares", "served_share_squares")


def q(batch: Batch) -> Floats:
    """(B, 6) a view of the Q that the batch's version observes."""
    return np.asarray(batch.cells["q" if batch.params["version"][0] else "q_v0"])


def observations(batch: Batch, version: int | None) -> NDArray[np.float32]:
    """The last slot as the batch's own version observes it, or as an earlier one would."""
    own = int(batch.params["version"][0])
    q_v0, size = batch.cells["q_v0"], V0_CELL.observation_size
    return np.asarray(compat.observed_as(version, own, batch.observations, q_v0, size))


def episode_settings(batch: Batch, config: Config, index: int) -> dict[str, Any]:
    """The config fields that an episode can draw, as this cell's has them."""
    cell = batch.cells[index]
    scale = float(cell["rate_scale"])
    classes = [kind.model_dump() | {"rate_mbps": kind.rate_mbps * scale} for kind in config.classes]
    users = config.users if config.trace or config.is_network else int(cell["users"])
    return {"users": users, "classes": classes} | {name: cell[name].item() for name in _DRAWN}


def tally(batch: Batch) -> Tally:
    """The running episodes' counts, summed over each environment's pairs."""
    asked, served = np.moveaxis(batch.totals, 2, 0)
    return Tally(
        _sum_of_pairs(batch, batch.cells["ended_flows"]) + (asked > 0).sum(axis=1),
        _sum_of_pairs(batch, batch.cells["starved_flows"]) + ((asked > 0) & (served == 0)).sum(1),
        _sum_of_pairs(batch, batch.cells["carried"]) * SLOT_S,
        _sum_of_pairs(batch, batch.waits) * SLOT_S,
    )


def fairness(batch: Batch) -> Fairness:
    """Jain's index over all of each environment's users, and over all of its flows."""
    throughput, squares, asking, ended_shares, ended_squares = (
        _sum_of_pairs(batch, values)
        for values in (
            batch.reports["throughput_mbps"],
            *(batch.cells[name] for name in _FAIRNESS_SUMS),
        )
    )
    asked, served = np.moveaxis(batch.totals, 2, 0)
    shares = np.divide(served, asked, out=np.zeros_like(asked), where=asked > 0)
    return Fairness(
        _jain(throughput, squares, asking),
        _jain(
            ended_shares + shares.sum(axis=1),
            ended_squares + (shares * shares).sum(axis=1),
            _sum_of_pairs(batch, batch.cells["ended_flows"]) + (asked > 0).sum(axis=1),
        ),
    )


def _jain(total: Floats, squares: Floats, count: Floats) -> Floats:
    """(Σx)² / (n·Σx²). It is 1 where nobody asked, and else 0 where nobody was served."""
    return np.asarray(
        np.divide(total**2, count * squares, out=1.0 * (count == 0), where=squares > 0)
    )


def _sum_of_pairs(batch: Batch, values: NDArray[Any]) -> NDArray[Any]:
    size = len(batch.users)
    return np.asarray(values.reshape(size, len(values) // size, *values.shape[1:]).sum(axis=1))


def power_state(
    config: Config, cells: Cell | Records[Cell], reports: Report | Records[Report]
) -> dict[str, Any]:
    """The fields of a snapshot that say who forwards, who sleeps, the watts and the time."""
    state: dict[str, Any] = {"in_band": config.in_band}
    if config.reports_energy:
        state |= {key: reports[key] for key in ("forwarding_airtime", "consumed_power_w")}
    if config.sleep_control:
        state |= {"sleep": reports["sleep"], "waking_slots": cells["waking_slots"]}
        state["sleep_modes"] = len(config.consumption.sleep_modes)
    if config.has_daily_load:
        start_hour, slot = (np.ravel(cells[name])[0] for name in ("start_hour", "slot"))
        state["hour"] = float(hour_of_day(start_hour, slot, config.day_slots))
    return state


def snapshot(batch: Batch, config: Config, index: int) -> Snapshot:
    cell = batch.cells[index]
    users = batch.users[index, : cell["users"]]
    sleep = batch.reports["sleep"][index]
    fading = backlog_mbit = None
    if config.fading_correlation is not None:
        fading = batch.flows["gain"][index, users["flow"]]
    if config.queue_deadline_slots is not None:
        backlog_mbit = batch.flows["backlog"][index, users["flow"]] * SLOT_S
    return Snapshot(
        slot=int(cell["slot"]),
        user_id=users["id"],
        positions_m=np.column_stack([users["x_m"], users["y_m"]]),
        demand_mbps=users["demand_mbps"],
        priority=users["priority"],
        rate_mbps=users["rate_mbps"],
        route=users["route"].astype(np.int64),
        k=batch.k[index],
        q=q(batch)[index],
        backhaul_mbps=float(cell["backhaul_mbps"]),
        relay_link_mbps=float(cell["link_mbps"][R34]),
        relay_up=cell["working"][RELAY1:] == 1,
        transmitters_m=geometry.transmitters_m(config.cell_radius_m, config.relay_position_rc),
        cell_radius_m=config.cell_radius_m,
        backhaul_share=cell["backhaul_share"],
        fading=fading,
        backlog_mbit=backlog_mbit,
        home=np.where(users["home_rate_mbps"] > 0, users["home"], -1).astype(np.int64),
        backhaul_quality=cell["link_quality"][:R34] * (sleep[:RELAY1] + sleep[RELAY1:] == 0),
        **power_state(config, cell, batch.reports[index]),
    )
