"""`A+B`: k from one policy, and all other moves from another."""

import copy
from typing import Any

import numpy as np

from mhgym.description import Description
from mhgym_agents.policies.interface import Moves, Observations, Policy, act, is_for_v0
from mhgym_agents.policies.task import Task


class Combined(Policy):
    """Takes k from one policy, and all other moves, such as the powers, from another.

    Args:
        for_k: the policy that moves k.
        for_the_rest: the policy that makes all other moves.
        names: what messages call the two.

    Raises:
        ValueError: if one of them is a reference that does what no action can.
    """

    def __init__(
        self,
        for_k: Policy,
        for_the_rest: Policy,
        names: tuple[str, str] = ("the first policy", "the second policy"),
    ) -> None:
        self.parts, self.names = (for_k, for_the_rest), names
        for name, part in zip(names, self.parts, strict=True):
            if not part.playable:
                raise ValueError(f"{name} does what no action can, so it cannot be a part of A+B")
        seen = {part.privileged for part in self.parts}
        self.privileged = any(seen) or (None if None in seen else False)
        self.batched = all(part.batched for part in self.parts)
        self.score_notes = (*for_k.score_notes, *for_the_rest.score_notes)
        if any(part.action_type == "continuous" for part in self.parts):
            self.action_type = "continuous"

    def __copy__(self) -> "Combined":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), parts=tuple(map(copy.copy, self.parts)))
        return twin

    def begin(self, env: Any, seed: int) -> None:
        for part in self.parts:
            part.begin(env, seed)

    def unsuitable_for(self, task: Task) -> str | None:
        for name, part in zip(self.names, self.parts, strict=True):
            if reason := part.unsuitable_for(task):
                return f"cannot run here, as {name} {reason}"
            if is_for_v0(part) and task.description.observation_version > 0:
                return f"cannot run here, as {name} needs the observation of -v0"
        return None

    def moves_by_block(
        self, observations: Observations, description: Description
    ) -> dict[str, Moves]:
        first, second = (act(part, observations, description) for part in self.parts)
        second.pop("k", None)
        return second | ({"k": first["k"]} if "k" in first else {})

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        if episode_start is not None and np.all(episode_start):
            for part in self.parts:
                getattr(part, "reset", lambda: None)()  # a part that has a memory forgets it
        return super().predict(observation, state)

    def moves(self, observations: Observations) -> Moves:
        description = self._describe(observations.shape)
        by_block = self.moves_by_block(observations, description)
        return description.join_moves(by_block, len(observations))


def named_parts(name: str, policy: Policy) -> list[tuple[str, Policy]]:
    """The two policies of an `A+B` with their names, or else the policy itself."""
    if isinstance(policy, Combined):
        return list(zip(policy.names, policy.parts, strict=True))
    return [(name, policy)]
