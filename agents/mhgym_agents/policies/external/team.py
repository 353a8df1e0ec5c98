"""The PettingZoo environment, for policies that each move one k. It needs the multiagent extra."""

from collections import deque
from collections.abc import Mapping
from typing import Any

from mhgym.multiagent import AGENTS, MultihopCellParallelEnv
from mhgym_agents.policies.external.taps import Form, Step, Steps, to_moves


class TappedParallelEnv(MultihopCellParallelEnv):
    """Lists the steps that the wrappers above it take."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.steps: Steps = deque()

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        state = self.state()
        outcome = super().step(actions)
        form = Form(0, self.config.action_type, several=True)
        self.steps.append(Step(state, to_moves([actions[agent] for agent in AGENTS], form)))
        return outcome
