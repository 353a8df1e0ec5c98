"""Where policies play: an id, its settings, and the length of an episode."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mhgym.config import Config, ConfigSource, make_config, stated_fields
from mhgym.scenarios import (
    DEFAULT_ID,
    ENVIRONMENTS,
    EPISODE_SLOTS,
    Environment,
    ScenarioSource,
    find_scenario,
)
from mhgym.support import positive_integer
from mhgym.vector import MultihopCellVectorEnv
from mhgym_agents.policies.external.stage import Stage
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.origin import Origin, differences

MAX_SLOTS = 1_000_000


@dataclass(frozen=True)
class Arena:
    environment: Environment
    config: Config
    slots: int = EPISODE_SLOTS
    name: str = ""  # in results: the id, or the short name of a -v0 one
    guessed: bool = False  # whether no scenario was named
    # What was loaded to choose this arena, and from what. Loading again would call a user's
    # function once more, which changes the score of one that draws random numbers.
    loaded: list[tuple[Any, Policy]] = field(default_factory=list, compare=False, init=False)

    @classmethod
    def of(
        cls, scenario: ScenarioSource, config: ConfigSource = None, slots: int = EPISODE_SLOTS
    ) -> "Arena":
        if positive_integer("slots", slots) > MAX_SLOTS:
            raise ValueError(f"slots must be at most {MAX_SLOTS:,}, not {slots:,}")
        environment = find_scenario(scenario)
        short = environment.version == 0 and scenario != environment.env_id
        name = (short and environment.name) or environment.env_id
        return cls(environment, make_config(config, scenario=environment), slots, name)

    @property
    def env_id(self) -> str:
        return self.environment.env_id

    @property
    def stage(self) -> Stage:
        return Stage(self.environment, self.config, self.slots, self.guessed)

    @property
    def queues(self) -> bool:
        return self.config.queue_deadline_slots is not None

    @property
    def built_in_id(self) -> str:
        """The id whose shipped policies play here."""
        return self.environment.base or self.env_id

    @property
    def changed(self) -> bool:
        """Whether the settings differ from those that the shipped policies were made for."""
        return bool(differences(self.config, make_config(scenario=self.built_in_id)))

    def batch(self, worlds: int, **options: Any) -> MultihopCellVectorEnv:
        return MultihopCellVectorEnv(
            worlds, self.config, scenario=self.environment, max_episode_steps=self.slots, **options
        )

    def version_for(self, policy: Policy, name: str = "the policy") -> int:
        """The version of the observation that a policy gets here."""
        if policy.observation_size in (None, self.environment.observation_size):
            return self.environment.observation_version
        if self.environment.version > 0:
            return 0
        newer = self.env_id.replace("-v0", "-v1")
        made_for = policy.trained_on.environment.env_id if policy.trained_on else "a -v1 id"
        raise ValueError(
            f"{name} is for {made_for}, and cannot play {self.env_id}, which observes less; "
            f"play it on {newer if newer in ENVIRONMENTS else DEFAULT_ID}"
        )


def home_arenas(
    stored: Sequence[Policy], config: ConfigSource, slots: int, otherwise: str, newer: bool
) -> list[Arena]:
    """Where policies play when no scenario is named.

    Those for -v1 play what they were trained on, with `config` laid over it. If there is none,
    any other stored or user's policy plays MultihopCell-v0, and built-in ones play `otherwise`;
    but all play MultihopCell-v1 if one needs that, as `newer` says of the built-in ones.
    """
    homes: dict[str, Origin] = {}
    for policy in stored:
        newer |= policy.observation_size == ENVIRONMENTS[DEFAULT_ID].observation_size
        if policy.trained_on and policy.trained_on.environment.version > 0:
            homes.setdefault(policy.trained_on.environment.env_id, policy.trained_on)
    if not homes:
        return [
            Arena.of(DEFAULT_ID if newer else "default" if stored else otherwise, config, slots)
        ]
    for home in homes.values():
        if home.trace_is_gone and "trace" not in stated_fields(config):
            raise ValueError(
                f"a policy was trained on the trace {home.config.trace}, which is not there: give "
                "its place with --trace, or name something else to play with --env"
            )
    return [
        Arena.of(environment, _laid_over(trained, config), slots)
        for environment, trained in homes.values()
    ]


def _laid_over(trained: Config, config: ConfigSource) -> Config:
    return trained.replace(**{"action_type": Config().action_type, **stated_fields(config)})
