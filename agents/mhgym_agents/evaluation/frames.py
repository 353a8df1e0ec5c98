"""Pictures of policies at work, side by side on one seed."""

import copy
from collections.abc import Sequence
from contextlib import closing

import numpy as np

from mhgym.rendering import Viewer
from mhgym_agents.evaluation.pooling import NamedPolicy
from mhgym_agents.evaluation.rollout import Controller, sees_v0
from mhgym_agents.output.animation import Frames
from mhgym_agents.policies.interface import Policy, reference_name
from mhgym_agents.policies.task import Task


def frames(policies: Sequence[NamedPolicy], task: Task, seed: int, every: int = 1) -> Frames:
    """A frame for every so many slots, with the policies next to each other on the same users."""
    episodes = [_episode(*named, task, seed, every) for named in policies]
    return (np.hstack(parts) for parts in zip(*episodes, strict=True))


def _episode(name: str, policy: Policy, task: Task, seed: int, every: int) -> Frames:
    with closing(Controller(copy.copy(policy), task, [seed])) as controller:  # each has its state
        env = controller.envs
        viewer = Viewer("rgb_array", env.metadata["render_fps"], name + _remark(policy, task))
        viewer.record(env.snapshot())
        yield viewer.frame()
        for slot in range(1, task.slots + 1):
            _, truncated, _ = controller.step()
            viewer.record(env.snapshot())
            if slot % every == 0:
                yield viewer.frame()
            if truncated[0]:
                return


def _remark(policy: Policy, task: Task) -> str:
    if policy.privileged:
        return " (sets k freely)" if reference_name(policy) == "oracle" else " (sees more)"
    return " (sees -v0)" if sees_v0(policy, task) else ""
