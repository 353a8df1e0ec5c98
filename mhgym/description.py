"""What each environment observes, controls and reports, described once.

Spaces, decoding, the mirror, policies, results tables and the tables in the docs all follow from a
`Description`. An observation is a row of named blocks, and so is a move. A cell has one row, and a
network has one for each pair of sectors. This is also the only module that knows which blocks the
released observations of 22, 29 and 41 numbers hold.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.compat import V0_BLOCKS

# The mirror image of a block with a number for each of BS1, BS2, relay 1 and relay 2.
_SIDES_SWAPPED = (1, 0, 3, 2)
_PEAK = "over the peak access rate, squashed"
_DEMAND = "in Mb/s with the reward's weight, on a logarithmic scale"

# The logarithmic scale is log(1 + x / LOG_UNIT) / LOG_SPAN, which reaches 1 at x = 1,000.
LOG_UNIT, LOG_SPAN = 0.01, float(np.log1p(1e5))


class ObservationBlock(NamedTuple):
    """Neighbouring numbers of an observation, each from 0 to 1.

    Attributes:
        name: its key in `observation_blocks`.
        meaning: what the numbers are.
        scale: how they are brought into [0, 1]. To squash x is to take x / (1 + x).
        needs: the attribute of a config that switches the block on; None if it is always there.
        mirror: for each number, the one whose place it takes when the pair's sides are swapped.
        shown: for each transmitter, the numbers that it sees as an agent of a cell.
    """

    name: str
    meaning: str
    scale: str
    needs: str | None = None
    mirror: tuple[int, ...] = _SIDES_SWAPPED
    shown: tuple[tuple[int, ...], ...] = ((0,), (1,), (2,), (3,))

    @property
    def size(self) -> int:
        """How many numbers it has."""
        return len(self.mirror)


class ActionBlock(NamedTuple):
    """Neighbouring numbers of a move, each from -1 to 1 steps.

    Attributes:
        name: its key in `action_blocks`.
        meaning: what the numbers control.
        step: what a step down or up does.
        neutral: the move that it gets from a policy that does not control it.
        needs: the attribute of a config that switches the block on; None if it is always there.
        mirror: for each number, the one whose place it takes when the pair's sides are swapped.
        unless: the attribute of a config that switches the block off, if there is one.
    """

    name: str
    meaning: str
    step: str
    neutral: float
    needs: str | None = None
    mirror: tuple[int, ...] = _SIDES_SWAPPED
    unless: str | None = None

    @property
    def size(self) -> int:
        """How many numbers it has."""
        return len(self.mirror)


class Metric(NamedTuple):
    """A value of `info`. The compiled slot writes it into the field of that name in its report.

    A network's `info` holds the mean over the pairs of a single number, and a row for each pair of
    an array. Results take the mean over the slots in the same way.

    Attributes:
        key: its key in `info`.
        meaning: what it is, with its unit.
        needs: the attribute of a config that switches it on; None if it is always there.
        size: 4 for an array with a number for each transmitter; None for a single number.
        whole: whether a pair's value is a whole number.
        weight: the key by which each pair and slot counts in a mean; None if all count alike.
        summed: whether a network's `info` holds the sum over the pairs, and not their mean.
        by_pair: whether a network's `info` also holds each pair's value, as `pair_<key>`.
        label: the heading of the column in which results tables show its mean. With None they
            leave it out, or show a figure that they derive from it.
        style: the format of that column's numbers.
    """

    key: str
    meaning: str
    needs: str | None = None
    size: int | None = None
    whole: bool = False
    weight: str | None = None
    summed: bool = False
    by_pair: bool = False
    label: str | None = None
    style: str = ".2f"


def _measured(name: str, meaning: str, scale: str) -> ObservationBlock:
    """What users measure of each transmitter: four numbers of this step, then their averages."""
    mirror = (*_SIDES_SWAPPED, *(4 + i for i in _SIDES_SWAPPED))
    shown = tuple((i, 4 + i) for i in range(4))
    meaning = f"for each transmitter, {meaning}; then the same as a moving average"
    return ObservationBlock(name, meaning, scale, "switches_cells_off", mirror, shown)


# An environment has those blocks and metrics whose `needs` its config meets, in this order.
OBSERVATION_BLOCKS = (
    ObservationBlock(
        "q",
        "Q, the allocated share of each route's capacity",
        "as it is",
        mirror=(1, 0, 3, 2, 5, 4),
        shown=((0, 0), (1, 1), (2, 4), (3, 5)),  # a base station ends one route, and a relay two
    ),
    ObservationBlock("k", "k1, k2, k12 and k21", "as it is"),
    ObservationBlock("offered", "the rate that each transmitter's users ask for", _PEAK),
    ObservationBlock("offered_airtime", "the air time that they ask for", "in slots, squashed"),
    ObservationBlock("unserved", "the rate that they asked for and did not get", _PEAK),
    ObservationBlock(
        "links",
        "the forwarding rates R13, R24 and R34",
        _PEAK,
        mirror=(1, 0, 2),
        shown=((0, 2), (1, 2), (0, 2), (1, 2)),
    ),
    ObservationBlock(
        "backlog",
        "the data that waits for each transmitter; 0 without queues",
        "in slots at the peak access rate, squashed",
    ),
    ObservationBlock(
        "power", "each transmitter's power", "in dB, from 0 at −16 dB to 1 at full", "is_network"
    ),
    ObservationBlock(
        "airtime", "the share of the slot in which it sent to users", "as it is", "is_network"
    ),
    ObservationBlock("harm", "the Mb/s that other pairs lost to it", _PEAK, "is_network"),
    ObservationBlock(
        "sleep",
        "each transmitter's mode",
        "0 awake, and 1 in the power model's deepest mode; the lighter of two is 0.5",
        "sleep_control",
    ),
    ObservationBlock(
        "waking",
        "the slots until it is awake; 0 unless it is waking",
        "over the longest waking of the power model",
        "sleep_control",
    ),
    ObservationBlock(
        "arrivals",
        "the rate that arrives for its users, averaged over about 20 slots",
        _PEAK,
        "sleep_control",
    ),
    ObservationBlock(
        "oldest",
        "the age of their oldest data; 0 without queues",
        "over the deadline, so data at 1 is dropped next",
        "sleep_control",
    ),
    ObservationBlock(
        "load",
        "the load's level now, and the mean day's level an hour ahead",
        "as it is; where a table's days peak above 1, over the highest of their levels",
        "has_daily_load",
        mirror=(0, 1),
        shown=((0, 1),) * 4,
    ),
    _measured(
        "claimed", "the demand of the users whom it has, or would have if it were on", _DEMAND
    ),
    _measured(
        "saved_airtime",
        "the air time that those users would need without it, less what they need with it",
        "in slots; 0.5 for none, and on a logarithmic scale to either side",
    ),
    _measured("at_stake", "the demand of those of them who would go unserved without it", _DEMAND),
    _measured(
        "cover_airtime",
        "the air time of the transmitters that serve them without it, weighted by their demand",
        "as it is",
    ),
)

ACTION_BLOCKS = (
    ActionBlock("k", "k1, k2, k12 and k21", "0.05, within 0 to 1", 0.0, unless="sets_k"),
    ActionBlock(
        "power", "each transmitter's power", "2 dB, within −16 to 0 dB", 1.0, "power_control"
    ),
    ActionBlock(
        "sleep",
        "each transmitter's mode",
        "down is one mode deeper, up wakes",
        1.0,
        "sleep_control",
    ),
)

METRICS = (
    Metric("throughput_mbps", "the Mb/s that were served", by_pair=True),
    Metric("offered_mbps", "the Mb/s that users asked for"),
    Metric("served_users", "the users who were served", whole=True),
    Metric("users", "the users who are present", whole=True),
    Metric("fairness", "Jain's index of the rates served to a pair's users who asked"),
    Metric("ended_flows", "the flows that had asked for data and have just ended", whole=True),
    Metric("starved_flows", "those of them that ended without a bit", whole=True),
    Metric("arrived_mbps", "the Mb/s that entered the queues", "has_queues"),
    Metric("dropped_mbps", "the Mb/s dropped from the queues", "has_queues", by_pair=True),
    Metric("cost", "`dropped_mbps` again, under the key of constrained learning", "has_queues"),
    Metric("backlog_mbit", "the Mbit that still wait", "has_queues"),
    Metric(
        "delay_ms",
        "the mean wait of the served data",
        "has_queues",
        weight="throughput_mbps",
        by_pair=True,
    ),
    Metric("radiated_power_w", "the mean power sent in the access band", "is_network"),
    Metric(
        "consumed_power_w",
        "the power that the four transmitters drew",
        "reports_energy",
        by_pair=True,
    ),
    Metric(
        "handovers",
        "the users in the whole city who changed pair in a slot",
        "is_city",
        whole=True,
        summed=True,
        label="handovers",
        style=".1f",
    ),
    Metric("load_level", "what the daily load multiplies the users' rates by", "has_daily_load"),
    Metric("unserved_mbps", "the Mb/s that users asked for and did not get", "counts_switches"),
    Metric(
        "switches",
        "the pair's transmitters that went to sleep or began to wake",
        "counts_switches",
        whole=True,
    ),
    Metric("k", "k1, k2, k12 and k21", size=4),
    Metric("airtime", "the share of the slot in which each transmitter sent to users", size=4),
    Metric("forwarding_airtime", "the share in which it sent to a relay", "reports_energy", size=4),
    Metric("power_db", "each transmitter's power, below its maximum", "is_network", size=4),
    Metric("harm_mbps", "an estimate of what other pairs lost to each", "is_network", size=4),
    Metric(
        "sleep",
        "each transmitter's mode until its waking ends: 0 awake, 1 light, 2 deep",
        "sleep_control",
        size=4,
        whole=True,
    ),
)


@dataclass(frozen=True)
class Description:
    """The observation, the moves, the agents and the metrics of one environment.

    Attributes:
        observations: the blocks of a row of the observation, in their order.
        actions: the blocks of a row of moves, in their order.
        metrics: the values of `info`.
        agents: the rows of one environment: 1 for a cell, and the pairs of a network.
        network: whether observations and actions have an axis for those rows.
        observation_version: 0 for the -v0 ids, whose Q sums knapsack weights, and else 1.

    Example:
        >>> from mhgym import MultihopCellEnv
        >>> description = MultihopCellEnv("MultihopCell-v2").description
        >>> description.observation_blocks["k"], description.action_size
        (slice(6, 10, None), 4)
    """

    observations: tuple[ObservationBlock, ...]
    actions: tuple[ActionBlock, ...]
    metrics: tuple[Metric, ...]
    agents: int
    network: bool
    observation_version: int

    @property
    def observation_blocks(self) -> dict[str, slice]:
        """Where each block lies on the last axis of an observation."""
        return block_slices({block.name: block.size for block in self.observations})

    @property
    def action_blocks(self) -> dict[str, slice]:
        """Where each block lies on the last axis of the moves."""
        return block_slices({block.name: block.size for block in self.actions})

    @property
    def observation_size(self) -> int:
        """The numbers in a row of the observation."""
        return sum(block.size for block in self.observations)

    @property
    def action_size(self) -> int:
        """The numbers in a row of moves."""
        return sum(block.size for block in self.actions)

    @property
    def observation_mirror(self) -> NDArray[np.int64]:
        """The order of a row's numbers that swaps the pair's two sides."""
        return _mirror(self.observations)

    @property
    def action_mirror(self) -> NDArray[np.int64]:
        """The order of a row's moves that swaps the pair's two sides."""
        return _mirror(self.actions)

    def join_moves(self, blocks: Mapping[str, Any], rows: int) -> NDArray[np.float64]:
        """Put moves that are given block by block into rows, in which the others are neutral.

        Args:
            blocks: (rows, size) moves by the block's name. A block that this environment lacks is
                left out.
            rows: the number of rows.

        Returns:
            (rows, `action_size`) moves.
        """
        moves = np.empty((rows, self.action_size))
        for block, place in zip(self.actions, self.action_blocks.values(), strict=True):
            moves[:, place] = blocks.get(block.name, block.neutral)
        return moves


def describe(config: Any, observation_version: int = 1, pairs: int | None = None) -> Description:
    """The description of an environment with these settings.

    Args:
        config: its `Config`.
        observation_version: that of its `Environment`: 0 for the -v0 ids, and else 1.
        pairs: those of a network, where the caller has counted them. None asks the config.

    Returns:
        The blocks and metrics that those settings switch on.
    """
    parts: tuple[Any, ...] = (*OBSERVATION_BLOCKS, *ACTION_BLOCKS, *METRICS)
    switches = {part.needs for part in parts} | {block.unless for block in ACTION_BLOCKS}
    met = {name for name in switches if name and getattr(config, name, False)}
    return _with(met, (pairs or config.pairs) if config.is_network else 1, observation_version)


def _with(needs: Iterable[str], agents: int, observation_version: int) -> Description:
    met = {None, *needs}
    moved = [b for b in ACTION_BLOCKS if b.needs in met and not (b.unless and b.unless in met)]
    observed = [
        block
        for block in OBSERVATION_BLOCKS
        if block.needs in met and (observation_version > 0 or block.name in V0_BLOCKS)
    ]
    return Description(
        tuple(observed),
        tuple(moved),
        tuple(metric for metric in METRICS if metric.needs in met),
        agents,
        "is_network" in met,
        observation_version,
    )


# The released observations. Programs and policy files tell them apart by their width alone.
V0_CELL = _with([], 1, 0)
CELL = _with([], 1, 1)
NETWORK = _with(["is_network", "power_control", "reports_energy"], 57, 1)
_ENERGY = ["sleep_control", "has_queues", "reports_energy"]
_DAY = [
    *("is_network", "is_city", "reports_energy", "sleep_control", "sets_k"),
    *("has_daily_load", "switches_cells_off", "counts_switches"),
]
_BY_WIDTH = {
    each.observation_size: each
    for each in (
        V0_CELL,
        CELL,
        NETWORK,
        _with(_ENERGY, 1, 1),
        _with([*_ENERGY, "is_network"], 57, 1),
        _with(_DAY, 57, 1),
    )
}


def describe_width(width: int) -> Description | None:
    """The built-in environment whose rows have so many numbers, for callers who know no more.

    Args:
        width: the length of an observation's last axis.

    Returns:
        The description of such an id with its own settings, or None if there is none.

    Example:
        >>> list(describe_width(41).action_blocks)
        ['k', 'power']
    """
    return _BY_WIDTH.get(width)


def known_widths() -> tuple[int, ...]:
    """The widths that `describe_width` knows."""
    return tuple(_BY_WIDTH)


def in_units(name: str, observed: Any) -> NDArray[np.float64]:
    """Undo the scale of one of the four blocks that users measure where cells are switched off.

    Args:
        name: "claimed", "saved_airtime", "at_stake" or "cover_airtime".
        observed: the block's numbers, of any shape.

    Returns:
        Weighted Mb/s for the two demands, and slots for the two air times.

    Example:
        >>> in_units("saved_airtime", [0.5, 1.0]).round().tolist()
        [0.0, 1000.0]
    """
    values = np.asarray(observed, np.float64)
    if name == "cover_airtime":
        return values
    signed = 2 * values - 1 if name == "saved_airtime" else values
    return np.asarray(np.sign(signed) * LOG_UNIT * np.expm1(np.abs(signed) * LOG_SPAN))


def block_slices(sizes: Mapping[str, int]) -> dict[str, slice]:
    """Lay blocks side by side.

    Args:
        sizes: how many numbers each has, by its name and in their order.

    Returns:
        The place of each.
    """
    places, start = {}, 0
    for name, size in sizes.items():
        places[name] = slice(start, start + size)
        start += size
    return places


def _mirror(blocks: Iterable[ObservationBlock | ActionBlock]) -> NDArray[np.int64]:
    order: list[int] = []
    for block in blocks:
        order += [len(order) + image for image in block.mirror]
    return np.array(order)
