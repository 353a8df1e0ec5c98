"""Everything that decides a training run."""

import hashlib
import json
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from mhgym.config import (
    Config,
    ConfigSource,
    NoEffectWarning,
    changes_from,
    make_config,
    stated_fields,
)
from mhgym.scenarios import Environment, ScenarioSource, find_scenario
from mhgym.support import positive_integer, warn_user
from mhgym_agents import compat
from mhgym_agents.evaluation import file_digests
from mhgym_agents.evaluation.seeds import check_seed
from mhgym_agents.policies.task import Task, differences
from mhgym_agents.training import input_files
from mhgym_agents.training.defaults import TABLES, Table
from mhgym_agents.training.hyperparameters import choose, defaults_of
from mhgym_agents.training.user_code import check_storable

_ACTION_TYPES = {"dqn": "discrete", "sac": "continuous"}

# A run is named by its scenario's settings and the user's changes, so a new field renames nothing.
# The names in released policy files, by which seeds are pooled, also count these settings where
# nobody set them. This list is therefore closed.
_ALWAYS_NAMED = """
    action_type initial_k solver exact_time_limit_s enforce_relay_airtime cell_radius_m
    relay_position_rc relay_coverage_percent backhaul_mbps relay_link_mbps relay_failure_probability
    relay_repair_probability bs_power_w relay_power_w path_loss_exponent path_loss_at_1km_db
    min_distance_m shadowing_db noise_density_dbm_hz noise_figure_db bandwidth_mhz shannon_fraction
    max_efficiency_bps_hz min_sinr_db users classes flow_end_probability crowds crowd_share
    crowd_spread_m crowd_jump_probability crowd_distance_rc crowd_start_rc trace
    trace_seconds_per_slot trace_stations trace_max_gap_s trace_columns trace_date_order
    trace_decimal trace_encoding
""".split()  # noqa: SIM905
# A cell that has since gained one of these is not renamed by it.
_ALWAYS_NAMED_IN_NETWORKS = ["sites", "idle_activity", "power_control", "agent_reward"]


@dataclass(frozen=True)
class TrainingConfig:
    """What run.json holds under "recipe"."""

    algo: str
    scenario: str  # see `label`
    environment: dict[str, Any]  # what `find_scenario` takes, in any process
    config: dict[str, Any]  # every field, so that a run does not depend on later defaults
    steps: int
    seed: int
    hyperparameters: dict[str, Any]
    trace_sha256: str | None = None  # of the trace that the config names
    other_sha256: dict[str, str] = field(default_factory=dict)  # of its other files, by setting

    @property
    def env_id(self) -> str:
        return str(self.environment["id"])

    @property
    def table(self) -> Table:
        return TABLES[find_scenario(self.environment).training]

    def as_dict(self) -> dict[str, Any]:
        """Plain data, for run.json and for the policy file."""
        content = asdict(self)
        if not self.other_sha256:
            del content["other_sha256"]
        return content

    def env_config(self, **copies: str) -> Config:
        """The environment's config. `copies` are paths to read in place of the files it names."""
        with warnings.catch_warnings(action="ignore", category=NoEffectWarning):
            return make_config(self.config | copies, scenario=find_scenario(self.environment))

    def check_files(self, config: Config) -> None:
        """Raise if the files that `config` names are not those that the run began with."""
        then, now = {"trace": self.trace_sha256, **self.other_sha256}, file_digests.digests(config)
        for name, digest in then.items():
            if now.get(name) != digest:
                raise ValueError(f"the run's {name} {self.config[name]} has changed or is gone")

    def identity(self) -> dict[str, Any]:
        """What is equal for two runs that train alike, whichever release wrote them."""
        environment = find_scenario(self.environment)
        chosen = {*environment.settings, *changes_from(self.env_config(), environment)}
        usual = Config().model_dump(mode="json")
        always = _ALWAYS_NAMED + (_ALWAYS_NAMED_IN_NETWORKS if environment.network else [])
        content = self.as_dict()
        content["config"] = {
            name: value
            for name, value in self.config.items()
            if name in always or (name in chosen and value != usual.get(name))
        }
        del content["environment"]  # its id is in `scenario`, and its settings are in `config`
        return content | compat.version_in_run_name(environment)

    def name(self) -> str:
        """A name that is the same for all runs that differ only in their seed."""
        content = json.dumps(self.identity() | {"seed": None}, sort_keys=True)
        return f"{self.algo} {hashlib.sha256(content.encode()).hexdigest()[:6]}"

    def check_agrees(
        self,
        algo: str | None,
        environment: Environment | None,
        fields: Mapping[str, Any],
        seed: int | None,
        hyperparameters: Mapping[str, Any],
    ) -> None:
        """Raise if settings that were repeated when resuming differ from the run's."""
        own = self.env_config()
        repeated = input_files.with_absolute_paths(own.replace(**fields))
        stated = {"algo": algo, "scenario": environment and label(environment), "seed": seed}
        changed = [
            name for name, value in stated.items() if value not in (None, getattr(self, name))
        ]
        if environment is not None and not changed:  # a user's own id may have been edited
            then, now = (
                make_config(scenario=find_scenario(each))
                for each in (self.environment, environment)
            )
            changed += [name for name in differences(now, then) if name not in fields]
        changed += [name for name in fields if getattr(repeated, name) != getattr(own, name)]
        changed += [
            name
            for name, value in hyperparameters.items()
            if self.hyperparameters.get(name) != value
        ]
        if changed:
            raise ValueError(
                f"a run resumes with its own settings, but {', '.join(changed)} would change"
            )


def label(environment: Environment) -> str:
    """What stands for an environment in folders' names: its id, or for -v0 its short name."""
    return compat.run_label(environment)


def _with_agent_reward(settings: Config) -> Config:
    """Choose what a network's pairs learn from, unless the user has."""
    if not settings.is_network or "agent_reward" in stated_fields(settings):
        return settings
    if settings.reward is None and getattr(settings, "switches_cells_off", False):
        return settings.replace(agent_reward="local")
    if settings.reward is None:
        return settings.replace(agent_reward="own" if settings.sleep_control else "priced")
    # Harm is in Mb/s, so we cannot set it against a reward whose unit we do not know.
    warn_user(
        "with a reward of your own, each pair learns from the mean over all pairs, which hides "
        "its own part. Set agent_reward=priced if your reward is in Mb/s, or else "
        "agent_reward=own. Set agent_reward=team to keep the mean."
    )
    return settings.replace(agent_reward="team")


def make_training_config(
    algo: str,
    scenario: ScenarioSource,
    config: ConfigSource,
    steps: int | None,
    seed: int,
    hyperparameters: Mapping[str, Any] | None,
) -> TrainingConfig:
    """Fill in the defaults, and check all that can be checked without Stable-Baselines3."""
    environment = find_scenario(scenario)
    settings = input_files.with_absolute_paths(make_config(config, scenario=environment))
    check_storable(settings)
    settings = _with_agent_reward(settings)
    defaults = defaults_of(algo, environment, settings)
    needed = _ACTION_TYPES.get(algo, settings.action_type)
    if settings.action_type not in (needed, "multidiscrete"):
        raise ValueError(f"{algo} needs action_type {needed!r}, not {settings.action_type!r}")
    chosen = choose(algo, defaults.hyperparameters, hyperparameters or {})
    steps = positive_integer("steps", defaults.steps if steps is None else steps)
    if steps <= chosen.get("learning_starts", 0):
        warn_user(
            f"{algo} starts to learn after {chosen['learning_starts']:,} steps (learning_starts), "
            f"so a run of {steps:,} may end with its initial weights"
        )
    digests = file_digests.digests(settings)
    return TrainingConfig(
        algo=algo,
        scenario=label(environment),
        **Task(environment, settings.replace(action_type=needed)).as_dict(),
        steps=steps,
        seed=check_seed(seed),
        hyperparameters=chosen,
        trace_sha256=digests.pop("trace", None),
        other_sha256=digests,
    )
