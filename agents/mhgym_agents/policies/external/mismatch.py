"""What to tell someone whose model has other spaces than the environment."""

from collections.abc import Iterator
from typing import Any

from gymnasium import Space, spaces

from mhgym.layout import OBSERVATION_SIZES
from mhgym_agents.policies.external.model import GIVE_WRAPPERS, Spaces


def mismatch(name: str, own: Spaces, given: Spaces, wrapped: bool) -> str:
    differences = " and ".join(_differences(own, given))
    if wrapped:
        return (
            f"{name} does not fit its wrappers: {differences}. Give those that it was trained "
            f"behind with {GIVE_WRAPPERS}"
        )
    return (
        f"{name} was trained behind wrappers, or for another environment: {differences}. "
        f"Give its wrappers with {GIVE_WRAPPERS}{_guess(own.observation)}"
    )


def _differences(own: Spaces, given: Spaces) -> Iterator[str]:
    for side, mine, theirs in zip(Spaces._fields, own, given, strict=True):
        if mine != theirs:
            yield f"its {side}s are {_brief(mine)}, not {_brief(theirs)}"


def _brief(space: Space[Any]) -> str:
    if isinstance(space, spaces.Box):
        return f"Box({space.low.min():g}, {space.high.max():g}, {space.shape}, {space.dtype})"
    return f"{' '.join(str(space).split()):.100}"


def _guess(space: Space[Any]) -> str:
    """Stacks differ in how they fill an episode's first slots, which no space shows."""
    for size in OBSERVATION_SIZES:
        if len(shape := space.shape or ()) == 1 and shape[0] > size and shape[0] % size == 0:
            return f"; for VecFrameStack alone, --wrappers frame_stack={shape[0] // size}"
    return ""
