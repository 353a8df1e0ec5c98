"""What a policy must know of a power model's sleep modes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.config import POWER_MODELS, Config, PowerModel

USUAL_DEADLINE_SLOTS = 10  # that of the energy ids


def modes_and_waits(
    seen: Mapping[str, NDArray[Any]], model: PowerModel
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Read the observation's blocks `sleep` and `waking` as whole numbers.

    Returns:
        (B, 4) each transmitter's mode, as in `info["sleep"]`, and (B, 4) the slots until it is
        awake, which are 0 unless it is waking.
    """
    deepest = len(model.sleep_modes)
    modes = np.clip(np.rint(seen["sleep"] * deepest), 0, deepest)
    return modes.astype(np.int64), np.rint(seen["waking"] * model.waking_scale).astype(np.int64)


def time_scale(config: Config) -> float:
    """How many times further than in the energy cell a policy must look ahead; at least 1.

    A move shows its worth once the longest waking has ended, or the deadline has passed.
    """
    waking = config.consumption.waking_scale / POWER_MODELS["3gpp"].waking_scale
    return max(1.0, waking, (config.queue_deadline_slots or 0) / USUAL_DEADLINE_SLOTS)


def other_modes_note(name: str, trained_on: Config, config: Config) -> str | None:
    """A note for an agent that learned to sleep with other modes or waking times, or else None."""
    learned, here = trained_on.consumption.waking_slots[1:], config.consumption.waking_slots[1:]
    if not (trained_on.sleep_control and config.sleep_control) or learned == here:
        return None
    return (
        f"{name} was trained with {_described(learned)}, but this power model has "
        f"{_described(here)}. It misreads the blocks sleep and waking, or wakes at the wrong time, "
        "so train an agent under this model."
    )


def _described(waking_slots: tuple[int, ...]) -> str:
    modes = "one sleep mode that wakes" if len(waking_slots) == 1 else "two sleep modes that wake"
    unit = "slot" if waking_slots == (1,) else "slots"
    return f"{modes} in {' and '.join(map(str, waking_slots))} {unit}"
