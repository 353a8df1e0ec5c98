"""A user's reward function, called so that it can neither break the state nor fail in silence."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mhgym.layout import Floats
from mhgym.support.functions import Function, function_name, load_function


class Reward:
    """The `reward` setting: a function of `info`, which gets a copy of its own at each call."""

    def __init__(self, setting: Function | str) -> None:
        self._function = load_function(setting, "reward")
        self._name = function_name(setting)
        self._batches = 0

    def of_one(self, info: Mapping[str, Any], pairs: int | None = None) -> float:
        """The reward of one environment. A network's may be given by pair, and is their mean."""
        if pairs is None:
            return float(self._call(info, [()], "one number"))
        return float(self._call(info, [(), (pairs,)], "one number, or one for each pair").mean())

    def of_each(self, info: Mapping[str, Any], row: str = "environment") -> Floats:
        """(B,) rewards, where each value of `info` has a row for each of B environments or pairs.

        A function written for one cell may add up an array over the whole batch, and still return
        the right shape. So in calls 1, 2, 4, 8, ... one row is tried without the others.
        """
        count = len(info["throughput_mbps"])
        arguments = ([(count,)], f"{count} numbers, one for each {row}", row)
        self._batches += 1
        if count == 1 or self._batches.bit_count() > 1:
            return self._call(info, *arguments)
        i = -self._batches.bit_length() % count
        alone = self._call({key: value[[i] * count] for key, value in info.items()}, *arguments)[i]
        rewards = self._call(info, *arguments)
        # A function that adds noise of its own differs from itself too, and cannot be checked.
        if not np.isclose(alone, rewards[i]) and (rewards == self._call(info, *arguments)).all():
            raise ValueError(
                f"the reward {self._name} mixes the values of different {row}s. Each value of info "
                f"has a row for each {row}: write .sum(axis=-1) and [..., 2], not .sum() and [2]."
            )
        return rewards

    def _call(
        self, info: Mapping[str, Any], shapes: Sequence[tuple[int, ...]], wanted: str, row: str = ""
    ) -> Floats:
        copy = {
            k: each.copy() if isinstance(each, np.ndarray) else each for k, each in info.items()
        }
        try:
            result = self._function(copy)
        except Exception as error:
            hint = f". Here each value of info is an array, with a row for each {row}" * bool(row)
            if isinstance(error, KeyError):
                hint = f". info has {', '.join(info)}"
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            raise ValueError(f"the reward {self._name} raised {cause}{hint}") from error
        if isinstance(result, float) and not row and math.isfinite(result):  # the quick way
            return np.array(result)
        try:
            rewards = np.asarray(result)
        except (ValueError, TypeError):  # ragged
            rewards = np.asarray(None)
        if rewards.dtype.kind not in "biuf" or rewards.shape not in shapes:
            numeric = rewards.dtype.kind in "biuf" and rewards.ndim
            found = f"an array of shape {rewards.shape}" if numeric else f"{result!r:.60}"
            raise ValueError(f"the reward {self._name} must return {wanted}, not {found}")
        if not (finite := np.isfinite(rewards)).all():
            first = int(finite.argmin())
            mbps = info["throughput_mbps"][first] if row else info["throughput_mbps"]
            raise ValueError(
                f"the reward {self._name} must be finite, but is {rewards.flat[first]} in a slot "
                f"whose throughput_mbps is {mbps:g}"
            )
        return rewards.astype(np.float64)
