"""A user's reward function, called so that it can neither break the state nor fail in silence."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from mhgym.layout import Floats
from mhgym.support.functions import Function, function_name, load_function
from mhgym.support.warning import warn_user

_REPEATS = 200  # of one call; by then a function's memory has settled, while noise goes on


class Reward:
    """The `reward` setting: a function of `info`, which gets a copy of its own at each call.

    A function that serves one environment is called once in each step, and may do as it likes. One
    that serves several environments or pairs must keep them apart. Its calls 1, 2, 4, 8, ... are
    therefore followed by further calls, which check that it has no memory and mixes no rows.

    Args:
        setting: the function, or its name as `module:function`.
        environments: how many environments share it.
    """

    def __init__(self, setting: Function | str, environments: int = 1) -> None:
        self._function = load_function(setting, "reward")
        self._name = function_name(setting)
        self._shared = environments != 1
        self._calls_of_one = self._calls_of_each = 0
        self._noisy = False

    def of_one(self, info: Mapping[str, Any], pairs: int | None = None) -> float:
        """The reward of one environment. A network's may be given by pair, and is their mean."""
        if pairs is None:
            return float(self._call(info, [()], "one number"))
        wanted = "one number, or one for each pair"
        call = partial(self._call, shapes=[(), (pairs,)], wanted=wanted)
        rewards = call(info)
        self._calls_of_one += 1
        if self._shared and self._is_checked(self._calls_of_one):
            self._check_memory(call, info, rewards)
        return float(rewards.mean())

    def of_each(self, info: Mapping[str, Any], row: str = "environment") -> Floats:
        """(B,) rewards, where each value of `info` has a row for each of B environments or pairs.

        A function that was written for one cell may add up an array over the whole batch, and
        still return the right shape. So the check tries one row without the others.
        """
        count = len(info["throughput_mbps"])
        wanted = f"{count} numbers, one for each {row}"
        call = partial(self._call, shapes=[(count,)], wanted=wanted, row=row)
        rewards = call(info)
        self._calls_of_each += 1
        if count > 1 and self._is_checked(self._calls_of_each):
            i = -self._calls_of_each.bit_length() % count
            alone = call({key: value[[i] * count] for key, value in info.items()})[i]
            self._check_memory(call, info, rewards)
            if not (self._noisy or np.isclose(alone, rewards[i])):
                raise ValueError(
                    f"the reward {self._name} mixes the values of different {row}s. Each value of "
                    f"info has a row for each {row}: write .sum(axis=-1) and [..., 2], not .sum() "
                    "and [2]."
                )
        return rewards

    def _is_checked(self, call_number: int) -> bool:
        return call_number.bit_count() == 1 and not self._noisy

    def _check_memory(
        self, call: Callable[[Any], Floats], info: Mapping[str, Any], rewards: Floats
    ) -> None:
        """Refuse a function whose `rewards` for `info` depend on what it was given before.

        One that adds noise also differs from itself, but it goes on rising and falling when it gets
        the same `info` over and over. That hides any other fault, so it gets a warning.
        """
        with suppress(ValueError), np.errstate(all="ignore"):  # it need not accept made-up values
            call({key: _another(value) for key, value in info.items()})
        if all(np.allclose(call(info), rewards) for _ in range(2)):
            return
        changes = np.diff([call(info) for _ in range(_REPEATS)][_REPEATS // 2 :], axis=0)
        self._noisy = bool(((changes > 1e-9).any(axis=0) & (changes < -1e-9).any(axis=0)).any())
        if not self._noisy:
            raise ValueError(
                f"the reward {self._name} remembers its earlier calls, but here it serves several "
                "environments or pairs, and must depend on info alone. Compute a reward that needs "
                "the past, such as a cost for changing k, in a wrapper around the environment."
            )
        warn_user(
            f"the reward {self._name} gives different values for the same info, so it cannot be "
            "checked. Noise does no harm, but the rewards are wrong if it also remembers earlier "
            "calls, or mixes the values of different environments or pairs."
        )

    def _call(
        self, info: Mapping[str, Any], shapes: Sequence[tuple[int, ...]], wanted: str, row: str = ""
    ) -> Floats:
        copy = {
            k: each.copy() if isinstance(each, np.ndarray) else each for k, each in info.items()
        }
        try:
            result = self._function(copy)
        except Exception as error:
            hint = ""
            if isinstance(error, KeyError):
                hint = f". info has {', '.join(info)}"
            elif row:
                hint = f". Here each value of info is an array, with a row for each {row}"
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


def _another(value: Any) -> Any:
    """A different value of the same type and shape. A share stays between 0 and 1."""
    return value * 0.5 + 0.21 if np.asarray(value).dtype.kind == "f" else value + 1
