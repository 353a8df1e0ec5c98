"""`A+B`: k from one policy, and all other moves from another."""

import copy
from typing import Any

import numpy as np

from mhgym.description import Description
from mhgym_agents import compat
from mhgym_agents.policies.interface import Moves, Observations, Policy, Prediction, act
from mhgym_agents.policies.task import Task


class Combined(Policy):
    """Takes k from one policy, and all other moves, such as the powers, from another.

    One object may be both halves. It is then asked once in each slot, as it would be on its own.

    Args:
        for_k: the policy that moves k.
        for_the_rest: the policy that makes all other moves.
        names: what messages call the two.

    Raises:
        ValueError: if one of them is a reference that does what no action can.
    """

    privileged: bool | None = False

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
        copies = {id(part): copy.copy(part) for part in self.parts}
        vars(twin).update(vars(self), parts=tuple(copies[id(part)] for part in self.parts))
        return twin

    def begin(self, env: Any, seed: int) -> None:
        for part in self.parts:
            part.begin(env, seed)

    def unsuitable_for(self, task: Task) -> str | None:
        for name, part in zip(self.names, self.parts, strict=True):
            reason = part.unsuitable_for(task) or compat.why_not_as_part(part, task.description)
            if reason:
                return f"cannot run here, as {name} {reason}"
        return None

    def moves_by_block(
        self, observations: Observations, description: Description
    ) -> dict[str, Moves]:
        for_k, for_the_rest = self._acting(0), self._acting(1)
        first = act(for_k, observations, description)
        if for_the_rest is for_k:
            return first
        second = act(for_the_rest, observations, description)
        second.pop("k", None)
        return second | ({"k": first["k"]} if "k" in first else {})

    def _acting(self, half: int) -> Policy:
        """The policy whose moves a half makes. Of an A+B within an A+B, only one half counts."""
        part = self.parts[half]
        return part._acting(half) if type(part) is Combined else part

    def _predict_by_blocks(self, observation: Any, state: Any, episode_start: Any) -> Prediction:
        if episode_start is not None and np.all(episode_start):
            for part in self.parts:
                getattr(part, "reset", lambda: None)()  # a part that has a memory forgets it
        return super()._predict_by_blocks(observation, state, episode_start)

    def moves(self, observations: Observations) -> Moves:
        description = self._describe(observations.shape)
        by_block = self.moves_by_block(observations, description)
        return description.join_moves(by_block, len(observations))


def named_parts(name: str, policy: Policy) -> list[tuple[str, Policy]]:
    """The two policies of an `A+B` with their names, or else the policy itself."""
    if isinstance(policy, Combined):
        return list(zip(policy.names, policy.parts, strict=True))
    return [(name, policy)]
