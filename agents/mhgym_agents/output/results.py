"""A comparison's numbers."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from mhgym_agents.output import formats
from mhgym_agents.output.text import value_label

Interval = tuple[float, float] | None  # 95%; None with a single episode

REFERENCES = ("table1", "static")  # every row is paired with these two

_SERIES = ("curves", "timeline")  # the fields of a result that have a value for every slot


@dataclass(frozen=True)
class Difference:
    """A row less another on the same episodes. A value is None where one of the two lacks it."""

    mbps: float | None
    mbps_interval: Interval
    reward: float | None
    reward_interval: Interval
    consumed_power_w: float | None
    consumed_power_interval: Interval


@dataclass(frozen=True)
class Result:
    """One policy in one scenario.

    Rates are in Mb/s, and in the network they are a mean pair's. An interval is (low, high) at
    95%, or None with a single episode. A ratio is None where its denominator is zero. A field that
    an earlier release did not measure is None or empty in its results. With `only`, so is
    whatever needs a policy that did not run.
    """

    scenario: str
    policy: str
    throughput_mbps: float
    throughput_interval: Interval
    minus_table1_mbps: float | None  # the difference, paired by episode
    minus_table1_interval: Interval
    over_table1: float | None  # the ratio, likewise paired
    over_table1_interval: Interval
    minus_static_mbps: float | None
    minus_static_interval: Interval
    over_static: float | None
    over_static_interval: Interval
    offered_mbps: float  # with queues, what arrived
    bound_mbps: float | None  # None where the linear program gives no bound
    bound_share: float | None  # throughput over that bound
    blocked_share: float  # of what was offered, the part not served
    fairness: float  # Jain's index of all users' rates in a slot, averaged over the slots
    sees_more_than_observation: bool | None  # None if unknown, as behind a user's wrappers
    episodes_mbps: list[float]  # each episode's mean; for a pool, averaged over its runs
    runs_mbps: list[list[float]]  # the same for each training seed
    curves: dict[str, list[Any]]  # each slot's mean throughput_mbps, k, q and any power_db
    env_id: str = ""
    starved_share: float | None = None  # of the flows that asked, those that got nothing
    two_relay_share: float | None = None  # of the served data
    dropped_share: float | None = None  # of the data that arrived; None without queues
    delay_mean_ms: float | None = None  # of the served data; likewise
    delay_p95_ms: float | None = None
    sees_v0_observation: bool = False  # True if it was given that on a later id
    playable: bool = True  # False for a reference that does what no action can
    changed_settings: dict[str, Any] | None = None  # those that differ from the id's own
    slots: int | None = None  # that a mean episode had, rounded
    solver: str | None = None  # a built-in one, or the name of a user's function
    # From -v2 on: the best baseline that is not learned and sees only the observation.
    best_baseline: str | None = None
    minus_best_mbps: float | None = None
    minus_best_interval: Interval = None
    over_best: float | None = None
    over_best_interval: Interval = None
    reward_function: str | None = None  # the name of the user's own, if there is one
    reward: float | None = None  # the mean of a slot
    reward_interval: Interval = None
    reward_minus_table1: float | None = None
    reward_minus_table1_interval: Interval = None
    reward_minus_static: float | None = None
    reward_minus_static_interval: Interval = None
    reward_minus_best: float | None = None
    reward_minus_best_interval: Interval = None
    episodes_reward: list[float] = field(default_factory=list)
    aims_at_throughput: bool = False  # though there is a `reward_function` or an `energy_price`
    pair_p5_mbps: float | None = None  # in the network: the 5th percentile of the pairs' means
    radiated_power_w: float | None = None  # in the network: a pair's, in the access band
    flow_fairness: float | None = None  # Jain's index of the share of its demand that a flow got
    reference: str | None = None  # "no-relay", "oracle" or "no-k", whatever the row is called
    varied_setting: str | None = None  # with `vary`; `scenario` then names the point
    varied_value: float | str | None = None  # a list or a function is given as text
    energy_price: float | None = None  # Mb/s a watt; None unless there is a price or sleep
    consumed_power_w: float | None = None  # a pair's; None where the environment reports none
    consumed_power_interval: Interval = None
    saving_share: float | None = None  # of always-on's consumed power, paired; None without sleep
    saving_interval: Interval = None
    # The mean of each metric that has a label in the environment's description, by its key.
    metrics: dict[str, float] = field(default_factory=dict)
    dropped_interval: Interval = None
    input_sha256: dict[str, str] = field(default_factory=dict)  # of each input file, by setting
    episode_slots: list[int] = field(default_factory=list)  # fewer than asked where a trace ended
    runs_reward: list[list[float]] = field(default_factory=list)  # as `runs_mbps`
    runs_consumed_w: list[list[float]] = field(default_factory=list)  # likewise
    # This row less each row that `against` names. A row of stored results is "stored NAME".
    against: dict[str, Difference] = field(default_factory=dict)
    # Each slot of the first episode, of a pool's first seed: load_mbps, served_mbps, lost_mbps, k,
    # and where they exist power_db, sleep, oldest_ms or else delay_ms, and consumed_power_w.
    # In the network they are means over the pairs, except that sleep is the first pair's.
    timeline: dict[str, list[Any]] = field(default_factory=dict)
    # Where a city switches cells off, and the episodes are whole days. The unserved share of the
    # whole day is `blocked_share`, and with queues there is none for an hour.
    kwh_per_day: float | None = None  # of the whole city
    switches_per_day: float | None = None  # of a mean transmitter
    worst_hour_unserved_share: float | None = None
    hourly_unserved_share: list[float] = field(default_factory=list)  # from 0:00, over all days
    switch_price: float | None = None  # Mb/s a switch, if there is such a price
    equal_hours: bool = False  # whether the reward weighs each hour's throughput alike

    @property
    def in_network(self) -> bool:
        """Whether the numbers are those of a mean pair of a network."""
        return self.pair_p5_mbps is not None

    @property
    def with_sleep(self) -> bool:
        """Whether transmitters can sleep, so that the task is to save energy."""
        return self.saving_share is not None or "sleep" in self.curves

    @property
    def has_own_reward(self) -> bool:
        """Whether the reward is the user's, or has a price of energy, which may be zero."""
        priced = bool(self.energy_price) or self.with_sleep or self.equal_hours
        return self.reward_function is not None or priced

    def varied_label(self) -> str:
        """The end of a varied scenario's name, such as " with users=20"; empty without `vary`."""
        if self.varied_setting is None:
            return ""
        return f" with {self.varied_setting}={value_label(self.varied_value)}"

    def summary(self) -> dict[str, Any]:
        """What `mhgym eval --json` prints: every field but the curves and the timeline."""
        fields = {name: value for name, value in vars(self).items() if name not in _SERIES}
        fields["against"] = {name: asdict(each) for name, each in self.against.items()}
        return fields | {"format_version": formats.VERSIONS["results"]}

    def flat(self) -> dict[str, Any]:
        """A CSV row. Columns keep their places from release to release, as programs count them."""
        row: dict[str, Any] = {}
        for name, value in vars(self).items():
            if name == "curves":
                row |= {"episodes": len(self.episodes_mbps), "training_seeds": len(self.runs_mbps)}
            elif name == "metrics":
                row |= value
            elif name == "against":
                for rival, difference in value.items():
                    for part, number in vars(difference).items():
                        row |= _columns(f"against[{rival}].{part}", number)
            elif name not in _SERIES:
                row |= _columns(name, value)
        return row


def _columns(name: str, value: Any) -> dict[str, Any]:
    """The CSV columns of one field: two for an interval, and none for a list."""
    if name.endswith("_interval"):
        stem, (low, high) = name.removesuffix("_interval"), value or (None, None)
        return {f"{stem}_low": low, f"{stem}_high": high}
    if isinstance(value, dict):
        return {name: json.dumps(value) if value else ""}
    return {} if isinstance(value, list) else {name: value}


@dataclass
class Results:
    """Every policy in every scenario, and how to run them again."""

    results: list[Result]
    seed: int
    episode_seeds: list[int]  # `env.reset(seed=...)` replays an episode
    configs: dict[str, dict[str, Any]]  # by scenario
    notes: list[str]
    versions: dict[str, str]
    slots: int = 200  # that were asked for; each result has those that its episodes had
    # With `vary`: each point's own notes, by scenario, of which `notes` is a summary.
    point_notes: dict[str, list[str]] = field(default_factory=dict)
    # By scenario: the id, and for a user's own its base and settings.
    environments: dict[str, dict[str, Any]] = field(default_factory=dict)
    only: bool = False  # whether only the named policies ran, with no baseline and no bound

    def csv_rows(self) -> list[dict[str, Any]]:
        """A row for each result. Each has all the metrics, so that their columns stay together."""
        metrics: dict[str, Any] = {key: None for r in self.results for key in r.metrics}
        return [replace(r, metrics=metrics | r.metrics).flat() for r in self.results]

    def by_scenario(self) -> dict[str, list[Result]]:
        """The results of each scenario, in the order of the policies."""
        return {name: [r for r in self.results if r.scenario == name] for name in self.configs}
