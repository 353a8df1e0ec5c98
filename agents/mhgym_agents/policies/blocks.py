"""Reading the blocks of observations and of moves by their names."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.description import ACTION_BLOCKS, OBSERVATION_BLOCKS, Description
from mhgym.layout import Floats

_OBSERVATIONS = {block.name: block for block in OBSERVATION_BLOCKS}
_ACTIONS = {block.name: block for block in ACTION_BLOCKS}


def describe_blocks(reads: Sequence[str], writes: Sequence[str], version: int = 1) -> Description:
    """The description of rows that hold these observation blocks and these action blocks."""
    observations = _look_up(reads, _OBSERVATIONS, "observation")
    network = any(block.needs == "is_network" for block in observations)
    return Description(observations, _look_up(writes, _ACTIONS, "action"), (), 1, network, version)


def _look_up(names: Iterable[str], known: dict[str, Any], kind: str) -> tuple[Any, ...]:
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"{unknown[0]!r} is no {kind} block; they are {', '.join(known)}")
    return tuple(known[name] for name in names)


def missing(names: Iterable[str], description: Description) -> list[str]:
    """The named observation blocks that an environment lacks."""
    wanted = _look_up(names, _OBSERVATIONS, "observation")
    return [block.name for block in wanted if block not in description.observations]


def select(rows: NDArray[Any], description: Description, names: Sequence[str]) -> NDArray[Any]:
    """The named blocks of (B, n) observations, side by side. With no name, all of them."""
    places = description.observation_blocks
    if not names or tuple(names) == tuple(places):
        return rows
    if absent := missing(names, description):
        raise ValueError(f"the policy reads {', '.join(absent)}, which this observation lacks")
    return np.hstack([rows[:, places[name]] for name in names])


def split(rows: NDArray[Any], names: Sequence[str]) -> dict[str, NDArray[Any]]:
    """Rows that hold the named observation blocks, as an array for each name."""
    places = describe_blocks(names, ()).observation_blocks
    return {name: rows[:, place] for name, place in places.items()}


def checked_moves(moves: Any, rows: int, action_type: str, policy: str) -> Floats:
    """A policy's moves, in whole steps unless they are continuous."""
    array = np.asarray(moves, np.float64)
    if array.ndim != 2 or len(array) != rows:
        raise ValueError(
            f"{policy} must return a row of moves for each of its {rows} rows of observations, not "
            f"an array of shape {array.shape}"
        )
    steps = array.astype(np.float32) if action_type == "continuous" else np.rint(array)
    if not (valid := np.abs(steps) <= 1).all():
        raise ValueError(
            f"{policy} returned a move of {array[~valid][0]:g}, but a move is from -1 (lower) to 1 "
            "(raise)"
        )
    return steps.astype(np.float64, copy=False)


def split_moves(moves: Floats, names: Sequence[str], policy: str) -> dict[str, Floats]:
    """Rows of moves that hold the named blocks, or the first few of them, by name."""
    places, size = describe_blocks((), names).action_blocks, moves.shape[1]
    if size not in (ends := [place.stop for place in places.values()]):
        raise ValueError(
            f"{policy} must return {' or '.join(map(str, ends))} moves in a row, for "
            f"{', '.join(names)}, not {size}"
        )
    return {name: moves[:, place] for name, place in places.items() if place.stop <= size}
