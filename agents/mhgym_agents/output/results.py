"""A comparison's numbers."""

from dataclasses import dataclass
from typing import Any

from mhgym_agents.output import formats

Interval = tuple[float, float] | None  # 95%; None with a single episode

REFERENCES = ("table1", "static")


@dataclass(frozen=True)
class Result:
    """One policy in one scenario. A ratio is None where its denominator is zero."""

    scenario: str
    policy: str
    throughput_mbps: float
    throughput_interval: Interval
    minus_table1_mbps: float  # the difference, paired by episode
    minus_table1_interval: Interval
    over_table1: float | None  # the ratio, likewise paired
    over_table1_interval: Interval
    minus_static_mbps: float
    minus_static_interval: Interval
    over_static: float | None
    over_static_interval: Interval
    offered_mbps: float  # with queues, what arrived
    bound_mbps: float | None  # None where the LP bound is no bound
    bound_share: float | None  # throughput over that bound
    blocked_share: float  # of what was offered, the part not served
    fairness: float  # Jain's index of the users' rates, averaged over the slots
    sees_more_than_observation: bool
    episodes_mbps: list[float]  # each episode's mean; for a pool, averaged over its runs
    runs_mbps: list[list[float]]  # the same for each training seed
    curves: dict[str, list[Any]]  # throughput_mbps, k and q for each slot, over the episodes
    env_id: str = ""
    starved_share: float | None = None  # of the flows that asked; None in results of version 1
    two_relay_share: float | None = None  # of the served data; likewise
    dropped_share: float | None = None  # of the data that arrived; None without queues
    delay_mean_ms: float | None = None  # of the served data; likewise
    delay_p95_ms: float | None = None
    sees_v0_observation: bool = False  # though it played a -v1 environment
    playable: bool = True  # False for a yardstick

    def summary(self) -> dict[str, Any]:
        """What `mhgym eval --json` prints."""
        fields = {name: value for name, value in vars(self).items() if name != "curves"}
        return fields | {"format_version": formats.VERSIONS["results"]}

    def flat(self) -> dict[str, Any]:
        """A CSV row. The columns of version 1 come first, as programs may count them."""
        row: dict[str, Any] = {}
        for name, value in vars(self).items():
            if name == "curves":
                row |= {"episodes": len(self.episodes_mbps), "training_seeds": len(self.runs_mbps)}
            elif name.endswith("_interval"):
                stem = name.removesuffix("_interval")
                row[f"{stem}_low"], row[f"{stem}_high"] = value or (None, None)
            elif not isinstance(value, list):
                row[name] = value
        return row


@dataclass
class Results:
    """Every policy in every scenario, and how to play them again."""

    results: list[Result]
    seed: int
    episode_seeds: list[int]  # `env.reset(seed=...)` replays an episode
    configs: dict[str, dict[str, Any]]  # by scenario
    notes: list[str]
    versions: dict[str, str]
    slots: int = 200  # in an episode, unless a trace ends first

    def by_scenario(self) -> dict[str, list[Result]]:
        """The results of each scenario, in the order of the policies."""
        return {name: [r for r in self.results if r.scenario == name] for name in self.configs}
