"""Everything that decides a training run."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from mhgym.config import Config, ConfigSource, make_config, stated_fields
from mhgym.scenarios import Environment, ScenarioSource, find_scenario
from mhgym.support import positive_integer, warn_user
from mhgym.traces import trace_files
from mhgym_agents.evaluation.seeds import check_seed
from mhgym_agents.policies.task import Task, differences
from mhgym_agents.training.hyperparameters import choose, defaults_of
from mhgym_agents.training.user_code import check_storable

_ACTION_TYPES = {"dqn": "discrete", "sac": "continuous"}

# The config fields of the first run format. Any other counts toward a run's name only where it
# differs from its default, so that a name outlives the arrival of new fields.
_FIRST_FIELDS = """
    action_type initial_k solver exact_time_limit_s enforce_relay_airtime cell_radius_m
    relay_position_rc relay_coverage_percent backhaul_mbps relay_link_mbps relay_failure_probability
    relay_repair_probability bs_power_w relay_power_w path_loss_exponent path_loss_at_1km_db
    min_distance_m shadowing_db noise_density_dbm_hz noise_figure_db bandwidth_mhz shannon_fraction
    max_efficiency_bps_hz min_sinr_db users classes flow_end_probability crowds crowd_share
    crowd_spread_m crowd_jump_probability crowd_distance_rc crowd_start_rc trace
    trace_seconds_per_slot trace_stations trace_max_gap_s trace_columns trace_date_order
    trace_decimal trace_encoding
""".split()  # noqa: SIM905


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

    @property
    def env_id(self) -> str:
        return str(self.environment["id"])

    @property
    def version(self) -> int:
        return find_scenario(self.environment).version

    def env_config(self, trace: Path | None = None) -> Config:
        """The environment's config. `trace` is a copy of its trace, to be read in its place."""
        config = make_config(self.config, scenario=find_scenario(self.environment))
        return config if trace is None else config.replace(trace=trace)

    def identity(self) -> dict[str, Any]:
        """Equal for two runs that train alike, whichever release wrote them."""
        default = Config().model_dump(mode="json")
        config = {k: v for k, v in self.config.items() if k in _FIRST_FIELDS or v != default.get(k)}
        content = asdict(self) | {"config": config}
        del content["environment"]  # its id is in `scenario`, and its settings are in `config`
        return content | ({"version": self.version} if self.version else {})

    def name(self) -> str:
        """The same for all runs that differ only in their seed."""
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
        repeated = _anchored(own.replace(**fields))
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
    return environment.name if environment.name and not environment.version else environment.env_id


def _anchored(config: Config) -> Config:
    """With the trace's path made absolute, so that the run can resume from any folder."""
    return config if config.trace is None else config.replace(trace=Path(config.trace).resolve())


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
    settings = _anchored(make_config(config, scenario=environment))
    check_storable(settings)
    if environment.network and "agent_reward" not in stated_fields(settings):
        # Harm is in Mb/s, so it cannot be set against a reward of the user's own.
        settings = settings.replace(agent_reward="priced" if settings.reward is None else "team")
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
    return TrainingConfig(
        algo=algo,
        scenario=label(environment),
        **Task(environment, settings.replace(action_type=needed)).as_dict(),
        steps=steps,
        seed=check_seed(seed),
        hyperparameters=chosen,
        trace_sha256=trace_digest(settings),
    )


def trace_digest(config: Config) -> str | None:
    """Of a file's content, or of the names and contents of a folder's tracks."""
    if config.trace is None:
        return None
    if Path(config.trace).is_dir():
        listing = json.dumps({file.name: _digest(file) for file in trace_files(config.trace)})
        return hashlib.sha256(listing.encode()).hexdigest()
    return _digest(Path(config.trace))


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None  # the trace's reader says what is wrong
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
