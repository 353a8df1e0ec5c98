"""What version 1 of the benchmark consists of. Nothing here may change without a new version."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from mhgym.config import CityConfig
from mhgym.scenarios import DAY_ID, find_scenario
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.registry import BUILT_IN
from mhgym_agents.policies.task import Task

VERSION = 1
TEST_LAYOUTS = (1001, 1002, 1003, 1004, 1005)

# Each task's span, and its rule's parameters. They are kept apart from the shipped rules, which a
# later release may tune again.
_CONSTANTS = Path(__file__).with_name(f"version-{VERSION}.json")


class BenchmarkTask(NamedTuple):
    """An id on the first episodes that `compare` draws with the seed 0."""

    env_id: str
    rule: str  # the built-in policy that scores 0
    reference: str  # the one that scores 100
    episodes: int  # on each layout
    slots: int
    layouts: tuple[int, ...] = ()

    @property
    def configs(self) -> list[dict[str, Any]]:
        """The settings of each of its comparisons."""
        return [{"layout_seed": seed} for seed in self.layouts] or [{}]

    @property
    def span(self) -> float:
        """The reference's reward less the rule's, as it was measured once."""
        return float(self._constants()["span"])

    def new_rule(self) -> Policy:
        """The rule with its fixed parameters, which nothing tunes."""
        kind = BUILT_IN[self.rule].policy_class(sleep_control=False)
        rule: Policy = kind(**self._constants()["parameters"])
        return rule

    def _constants(self) -> dict[str, Any]:
        return dict(json.loads(_CONSTANTS.read_text("utf-8"))[self.env_id])


TASKS = (
    BenchmarkTask("MultihopCell-v2", "threshold", "oracle", 1000, 200),
    BenchmarkTask("MultihopCellBlockage-v2", "bypass", "oracle", 1000, 200),
    # These episodes are long, so that the data which waits at their end hardly counts.
    BenchmarkTask("MultihopCellEnergy-v2", "timer", "clairvoyant", 200, 2000),
    BenchmarkTask(DAY_ID, "impact", "mpc", 4, 144, TEST_LAYOUTS),
)


def tasks_named(names: Any) -> list[BenchmarkTask]:
    """The tasks of one id or several, in the benchmark's order; all of them for None."""
    known = [task.env_id for task in TASKS]
    wanted = known if names is None else [names] if isinstance(names, str) else list(names)
    ids = [find_scenario(name).env_id for name in wanted]
    if not ids or (others := [each for each in ids if each not in known]):
        cause = f"{others[0]} is no task of the benchmark" if ids else "no task is named"
        raise ValueError(f"{cause}; the tasks are {', '.join(known)}")
    return [task for task in TASKS if task.env_id in ids]


def met_a_test_layout(origin: Task | None) -> bool | None:
    """Whether a policy that was made for this task has seen a test layout; None if unknown."""
    if origin is None:
        return None
    config = origin.config
    if not isinstance(config, CityConfig) or not isinstance(config.sites, int):
        return False
    return not set(config.layout_seeds).isdisjoint(TEST_LAYOUTS)
