"""The three action types, and how each stands for moves.

A move is a row of numbers in [-1, 1]: how many steps each control takes. The first four move k1,
k2, k12 and k21. An environment's `action_blocks` says what follows them.
"""

import itertools
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from mhgym.compiled.jit import kernel
from mhgym.support.resources import positive_integer

ACTION_TYPES = ("multidiscrete", "discrete", "continuous")
_MULTIDISCRETE, _DISCRETE, _CONTINUOUS = range(3)
_WORDS = {4: "four", 8: "eight", 12: "twelve"}
_MOST_DISCRETE_MOVES = 8  # which make 6,561 actions

# Row a is the move of discrete action a: the multidiscrete action in base 3, k1 first.
ALL_MOVES = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=4)))
_INT64 = np.dtype(np.int64)
_ROWS = {  # by the bytes of an action
    _MULTIDISCRETE: {(move + 1).astype(_INT64).tobytes(): move[None] for move in ALL_MOVES},
    _DISCRETE: {np.int64(action).tobytes(): move[None] for action, move in enumerate(ALL_MOVES)},
}


def _code(action_type: str, size: int = 4) -> int:
    if action_type not in ACTION_TYPES:
        raise ValueError(
            f"action_type must be one of {', '.join(ACTION_TYPES)}, not {action_type!r}"
        )
    positive_integer("the size of a move", size)
    if action_type == "discrete" and size > _MOST_DISCRETE_MOVES:
        raise ValueError(
            f"action_type='discrete' would have {3**size:,} actions for these {size} moves; take "
            "'multidiscrete' or 'continuous', or switch power_control off"
        )
    return ACTION_TYPES.index(action_type)


def action_space(action_type: str, size: int = 4) -> spaces.Space[Any]:
    """The Gymnasium space of one cell's or one pair's actions.

    Args:
        action_type: "multidiscrete", "discrete" or "continuous".
        size: the numbers in a move: 4 for k, and 4 for each further action block.

    Returns:
        `MultiDiscrete([3] * size)`, `Discrete(3 ** size)` or `Box(-1, 1, (size,))`.

    Raises:
        ValueError: for any other type, or for "discrete" with more than 8 numbers in a move.
    """
    code = _code(action_type, size)
    if code == _MULTIDISCRETE:
        return spaces.MultiDiscrete([3] * size)
    if code == _DISCRETE:
        return spaces.Discrete(3**size)
    return spaces.Box(-1.0, 1.0, (size,), np.float32)


def encode(moves: NDArray[Any], action_type: str) -> NDArray[Any]:
    """The actions that stand for moves. The two discrete types round to whole steps.

    Args:
        moves: (..., size) numbers of steps, from -1 to 1.
        action_type: the type to return.

    Returns:
        Actions of the same shape or, for "discrete", without the last axis.

    Raises:
        ValueError: for an unknown type.

    Example:
        >>> encode(np.array([-1, 0, 0, 1]), "multidiscrete").tolist()
        [0, 1, 1, 2]
    """
    code = _code(action_type)
    if code == _CONTINUOUS:
        return moves.astype(np.float32)
    digits = np.rint(moves).astype(np.int64) + 1
    if code == _MULTIDISCRETE:
        return np.asarray(digits)
    return np.asarray(digits @ 3 ** np.arange(digits.shape[-1])[::-1])


def decode(
    actions: Any, action_type: str, *, single: bool = False, size: int = 4
) -> NDArray[np.float64]:
    """The moves that actions stand for.

    Args:
        actions: B actions or, with `single`, one.
        action_type: their type.
        single: whether `actions` has no batch axis.
        size: the numbers in a move: 4 for k, and 4 for each further action block.

    Returns:
        (B, size) numbers of steps, from -1 to 1. B is 1 for a single action.

    Raises:
        ValueError: if an action lies outside its space.
    """
    decoder = Decoder(action_type, () if single else (len(actions),), size)
    moves = np.empty((1 if single else len(actions), size))
    decoder(actions, moves)
    return moves


class Decoder:
    """Checks actions of one type and turns them into moves, with no allocation in each call.

    Args:
        action_type: the actions' type.
        batch_shape: the axes before an action's own: () for a single one, (B,), or (B, pairs).
        size: the numbers in a move: 4 for k, and 4 for each further action block.
        axes: what messages call each of those axes.
    """

    def __init__(
        self,
        action_type: str,
        batch_shape: tuple[int, ...],
        size: int = 4,
        axes: tuple[str, ...] = ("env", "pair"),
    ) -> None:
        self._code, self._size = _code(action_type, size), size
        self._batch_shape, self._axes = batch_shape, axes
        self._shape = batch_shape if self._code == _DISCRETE else (*batch_shape, size)
        self._numbers = np.zeros((*(batch_shape or (1,)), size))
        # A single action of whole numbers is looked up, which is quicker than a compiled call.
        listed = not batch_shape and self._code != _CONTINUOUS and size == 4
        self._table = _ROWS[self._code] if listed else {}

    def __call__(self, actions: Any, moves: NDArray[np.float64]) -> None:
        """Write into contiguous `moves`, which has a row for each action, or raise ValueError."""
        try:
            array = np.asarray(actions)
        except ValueError:
            raise self._error("a ragged sequence") from None
        listed = self._table and array.dtype is _INT64 and array.shape == self._shape
        if listed and (row := self._table.get(array.tobytes())) is not None:
            moves[...] = row
            return
        if array.dtype.kind not in "iuf":
            raise self._error(f"{actions!r:.60}")
        if array.shape != self._shape:
            raise self._error(f"an array of shape {array.shape}")
        if self._code == _DISCRETE:
            self._numbers[..., 0] = array
        else:
            self._numbers[...] = array
        numbers = self._numbers
        if numbers.ndim > 2 or moves.ndim > 2:
            numbers, moves = numbers.reshape(-1, self._size), moves.reshape(-1, self._size)
        if (bad := _decode(numbers, self._code, moves)) >= 0:
            place = np.unravel_index(bad, self._batch_shape)
            where = ", ".join(f"{axis} {i}" for axis, i in zip(self._axes, place, strict=False))
            raise self._error(f"{array[place]} for {where}" if where else f"{array[place]}")

    def _error(self, found: str) -> ValueError:
        count = " × ".join(map(str, self._batch_shape))
        size = _WORDS.get(self._size, self._size)
        expected = (
            f"{size} whole numbers from 0 to 2",
            f"one whole number from 0 to {3**self._size - 1}",
            f"{size} numbers from -1 to 1",
        )[self._code]
        subject = f"each of the {count} actions" if count else "the action"
        return ValueError(f"{subject} must be {expected} (shape {self._shape}), not {found}")


@kernel
def _decode(numbers: NDArray[np.float64], code: int, moves: NDArray[np.float64]) -> int:
    """Return the first row that is no valid action, or -1. NaN fails every comparison."""
    size = numbers.shape[1]
    low = -1.0 if code == _CONTINUOUS else 0.0
    high = (2.0, 3.0**size - 1.0, 1.0)[code]
    for b in range(len(numbers)):
        for i in range(size):
            x = numbers[b, 0 if code == _DISCRETE else i]
            if not (low <= x <= high and (code == _CONTINUOUS or x == int(x))):
                return b
            if code == _DISCRETE:
                moves[b, i] = int(x) // 3 ** (size - 1 - i) % 3 - 1.0
            else:
                moves[b, i] = x if code == _CONTINUOUS else x - 1.0
    return -1
