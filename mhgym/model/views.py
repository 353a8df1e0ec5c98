"""The copies of a batch's state that the environments hand out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym import geometry
from mhgym.config import Config
from mhgym.layout import OBSERVATION_SIZES, RELAY1, ROUTES, SLOT_S, Floats
from mhgym.model.state import Batch
from mhgym.snapshot import Snapshot, Tally

_DRAWN = (
    "backhaul_mbps",
    "relay_link_mbps",
    "relay_failure_probability",
    "link_block_probability",
    "crowds",
    "crowd_share",
)


def q(batch: Batch) -> Floats:
    """(B, 6) a view of the Q that the batch's version observes."""
    return np.asarray(batch.cells["q" if batch.params["version"][0] else "q_v0"])


def observations(batch: Batch, version: int | None) -> NDArray[np.float32]:
    """The last slot as the batch's own version observes it, or as an earlier one would."""
    own = int(batch.params["version"][0])
    if version is None or version in ((1, 2) if own else (0,)):
        return batch.observations.copy()
    if version != 0:
        raise ValueError(f"a -v{own} environment has no observation of version {version!r}")
    earlier = batch.observations[:, : OBSERVATION_SIZES[0]].copy()
    earlier[:, :ROUTES] = batch.cells["q_v0"]
    return earlier


def episode_settings(batch: Batch, config: Config, index: int) -> dict[str, Any]:
    """The config fields that an episode can draw, as this cell's has them."""
    cell = batch.cells[index]
    scale = float(cell["rate_scale"])
    classes = [kind.model_dump() | {"rate_mbps": kind.rate_mbps * scale} for kind in config.classes]
    users = config.users if config.trace else int(cell["users"])
    return {"users": users, "classes": classes} | {name: cell[name].item() for name in _DRAWN}


def tally(batch: Batch) -> Tally:
    if batch.flows.shape != batch.users.shape:
        raise ValueError("this batch does not count its flows: make it with tally=True")
    asked = batch.cells["flows_asked"].copy()
    starved = asked - batch.cells["flows_served"]
    return Tally(asked, starved, batch.cells["carried"] * SLOT_S, batch.waits * SLOT_S)


def snapshot(batch: Batch, config: Config, index: int) -> Snapshot:
    cell = batch.cells[index]
    users = batch.users[index, : cell["users"]]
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
        relay_link_mbps=float(cell["link_mbps"][-1]),
        relay_up=cell["working"][RELAY1:] == 1,
        transmitters_m=geometry.transmitters_m(config.cell_radius_m, config.relay_position_rc),
        cell_radius_m=config.cell_radius_m,
        backhaul_share=cell["backhaul_share"],
        fading=fading,
        backlog_mbit=backlog_mbit,
    )
