"""The three action types, and how each stands for a move of k.

A move is four numbers in [-1, 1]: how many steps of 0.05 each of (k1, k2, k12, k21) takes.
"""

import itertools
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from mhgym.support.jit import kernel

ACTION_TYPES = ("multidiscrete", "discrete", "continuous")
_MULTIDISCRETE, _DISCRETE, _CONTINUOUS = range(3)
_EXPECTED = (
    "four whole numbers from 0 to 2",
    "one whole number from 0 to 80",
    "four numbers from -1 to 1",
)

# Row a is the move of discrete action a: the multidiscrete action in base 3, k1 first.
ALL_MOVES = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=4)))
_ROWS: dict[int, dict[Any, NDArray[np.float64]]] = {
    _MULTIDISCRETE: {tuple((move + 1).tolist()): move[None] for move in ALL_MOVES},
    _DISCRETE: {action: move[None] for action, move in enumerate(ALL_MOVES)},
}


def _code(action_type: str) -> int:
    if action_type not in ACTION_TYPES:
        raise ValueError(
            f"action_type must be one of {', '.join(ACTION_TYPES)}, not {action_type!r}"
        )
    return ACTION_TYPES.index(action_type)


def action_space(action_type: str) -> spaces.Space[Any]:
    """The Gymnasium space for "multidiscrete", "discrete" or "continuous"."""
    code = _code(action_type)
    if code == _MULTIDISCRETE:
        return spaces.MultiDiscrete([3, 3, 3, 3])
    if code == _DISCRETE:
        return spaces.Discrete(len(ALL_MOVES))
    return spaces.Box(-1.0, 1.0, (4,), np.float32)


def encode(moves: NDArray[Any], action_type: str) -> NDArray[Any]:
    """The actions for (..., 4) moves; the two discrete types round to whole steps."""
    code = _code(action_type)
    if code == _CONTINUOUS:
        return moves.astype(np.float32)
    digits = np.rint(moves).astype(np.int64) + 1
    return digits if code == _MULTIDISCRETE else np.asarray(digits @ np.array([27, 9, 3, 1]))


def decode(actions: Any, action_type: str, *, single: bool = False) -> NDArray[np.float64]:
    """The (B, 4) moves for a batch of actions, or (1, 4) for a single one."""
    moves = np.empty((1 if single else len(actions), 4))
    Decoder(action_type, () if single else (len(actions),))(actions, moves)
    return moves


class Decoder:
    """Checks actions of one type and turns them into moves."""

    def __init__(self, action_type: str, batch_shape: tuple[int, ...]) -> None:
        """`batch_shape` is (B,) for a batch, and () for a single action."""
        self._code = _code(action_type)
        self._batch_shape = batch_shape
        self._shape = batch_shape if self._code == _DISCRETE else (*batch_shape, 4)
        self._numbers = np.zeros((*(batch_shape or (1,)), 4))
        # A single action of whole numbers is looked up, which is quicker than a compiled call.
        self._table = {} if batch_shape or self._code == _CONTINUOUS else _ROWS[self._code]

    def __call__(self, actions: Any, moves: NDArray[np.float64]) -> None:
        """Write (B, 4) moves, or raise ValueError."""
        try:
            array = np.asarray(actions)
        except ValueError:
            raise self._error("a ragged sequence") from None
        if array.dtype.kind not in "iuf":
            raise self._error(f"{actions!r:.60}")
        if array.shape != self._shape:
            raise self._error(f"an array of shape {array.shape}")
        if self._table:
            key = array.item() if self._code == _DISCRETE else tuple(array.tolist())
            if (row := self._table.get(key)) is not None:
                moves[...] = row
                return
        if self._code == _DISCRETE:
            self._numbers[:, 0] = array
        else:
            self._numbers[...] = array
        bad = _decode(self._numbers, self._code, moves)
        if bad >= 0:
            raise self._error(f"{array[bad]} for env {bad}" if self._batch_shape else f"{array}")

    def _error(self, found: str) -> ValueError:
        subject = (
            f"each of the {self._batch_shape[0]} actions" if self._batch_shape else "the action"
        )
        return ValueError(
            f"{subject} must be {_EXPECTED[self._code]} (shape {self._shape}), not {found}"
        )


@kernel
def _decode(numbers: NDArray[np.float64], code: int, moves: NDArray[np.float64]) -> int:
    """Return the first row that is no valid action, or -1. NaN fails every comparison."""
    low = -1.0 if code == _CONTINUOUS else 0.0
    high = (2.0, 80.0, 1.0)[code]
    for b in range(len(numbers)):
        for i in range(4):
            x = numbers[b, 0 if code == _DISCRETE else i]
            if not (low <= x <= high and (code == _CONTINUOUS or x == int(x))):
                return b
            if code == _DISCRETE:
                moves[b, i] = ALL_MOVES[int(x), i]
            else:
                moves[b, i] = x if code == _CONTINUOUS else x - 1.0
    return -1
