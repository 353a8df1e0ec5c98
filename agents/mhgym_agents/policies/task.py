"""Which environment a policy runs in, or was trained on."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os.path import exists, realpath
from typing import Any

import mhgym
from mhgym.config import Config, ConfigSource, NoEffectWarning, make_config
from mhgym.description import Description, describe
from mhgym.scenarios import (
    ENVIRONMENTS,
    RANGES,
    SCENARIOS,
    Environment,
    ScenarioSource,
    find_scenario,
    named_files,
)
from mhgym.support import function_name, is_function_name, positive_integer
from mhgym_agents import compat
from mhgym_agents.compat import first_id_with as first_id_with
from mhgym_agents.policies.shipped_files import shipped_id

MAX_SLOTS = 1_000_000

_FUNCTION_SETTINGS = ("reward", "solver", "path_gain")
_LEARNING_SETTINGS = ("action_type", "agent_reward")  # they change no policy's score
_SHOWN = 4  # the most settings that a note lists
_VALUE_WIDTH = 40


@dataclass(frozen=True)
class Task:
    """An id, its settings, and the length of an episode. It unpacks into the first two."""

    environment: Environment
    config: Config
    slots: int = 0  # 0 stands for the id's own `episode_slots`
    guessed: bool = False  # True if the user named no id, so that a model's own id may replace it
    short_name: str | None = field(default=None, compare=False)  # as the user gave a -v0 id
    # False for settings from a policy file, which must never cause a module to be imported.
    may_import: bool = field(default=True, compare=False)
    # Of settings from a policy file: the digests that the input files had then, by setting.
    input_sha256: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    # The warnings that its environments have given. Copies share the set, so none is repeated.
    _warned: set[str] = field(default_factory=set, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "slots", self.slots or self.environment.episode_slots)

    @classmethod
    def of(
        cls, scenario: ScenarioSource, config: ConfigSource = None, slots: int | None = None
    ) -> "Task":
        """A scenario, with `config` laid over its settings. By default `slots` is the id's own."""
        if slots is not None and positive_integer("slots", slots) > MAX_SLOTS:
            raise ValueError(f"slots must be at most {MAX_SLOTS:,}, not {slots:,}")
        environment = find_scenario(scenario)
        settings = make_config(config, scenario=environment)
        short = compat.short_name(environment, scenario)
        return cls(environment, settings, int(slots or 0), short_name=short)

    @classmethod
    def from_dict(cls, stored: Any) -> "Task | None":
        """What `as_dict` wrote, or None if it cannot be read. Nothing is imported."""
        try:
            data = dict(stored.get("environment") or {"id": stored["scenario"]})
            # Any other name could be that of a file or a module.
            if data.get("base", data["id"]) not in (*ENVIRONMENTS, *SCENARIOS):
                return None
            if "settings" in data:
                data["settings"] = _readable(data["settings"])
            environment = find_scenario(data)
            with warnings.catch_warnings(action="ignore", category=NoEffectWarning):
                config = make_config(_readable(stored["config"]), scenario=environment)
            files = {"trace": stored.get("trace_sha256"), **stored.get("other_sha256", {})}
        except (AttributeError, KeyError, TypeError, ValueError):
            return None
        return cls(environment, config, may_import=False, input_sha256=files)

    def as_dict(self) -> dict[str, Any]:
        """The id and all its settings, as plain data."""
        environment = self.environment.as_dict()
        if "settings" in environment:  # which may hold tuples, paths or traffic classes
            own = make_config(scenario=self.environment)
            environment["settings"] = own.model_dump(mode="json", exclude_unset=True)
        return {"environment": environment, "config": self.config.model_dump(mode="json")}

    def __iter__(self) -> Iterator[Any]:
        return iter((self.environment, self.config))

    def __getitem__(self, index: int) -> Any:
        return (self.environment, self.config)[index]

    def __str__(self) -> str:
        stated = [f"{name}={_shortened(repr(value))}" for name, value in self.changes.items()]
        if len(stated) > _SHOWN:
            stated[_SHOWN:] = [f"{len(stated) - _SHOWN} more"]
        return f"{self.env_id} with {', '.join(stated)}" if stated else self.env_id

    @cached_property
    def description(self) -> Description:
        """The environment's blocks, agents and metrics."""
        return describe(self.config, self.environment.observation_version)

    @property
    def env_id(self) -> str:
        return self.environment.env_id

    @property
    def name(self) -> str:
        """The name under which results list it: the short name if it was given one, else the id."""
        return self.short_name or self.env_id

    @property
    def built_in_id(self) -> str:
        """The task's id, or for a user's own scenario the id that it starts from."""
        return self.environment.base or self.env_id

    @property
    def network(self) -> bool:
        return self.environment.network

    @property
    def pairs(self) -> int:
        """The pairs of facing sectors in one environment: 1 for a cell."""
        return self.description.agents

    @property
    def power_control(self) -> bool:
        return "power" in self.description.action_blocks

    @property
    def sleep_control(self) -> bool:
        return "sleep" in self.description.action_blocks

    @property
    def k_control(self) -> bool:
        return "k" in self.description.action_blocks

    @property
    def switches_cells_off(self) -> bool:
        """Whether a transmitter that sleeps leaves its users to its neighbours."""
        return bool(getattr(self.config, "switches_cells_off", False))

    @property
    def rewards_throughput(self) -> bool:
        """Whether the reward is the throughput and nothing else."""
        terms = ("energy_price", "switch_price", "equal_hours")
        return self.config.reward is None and not any(getattr(self.config, n, 0) for n in terms)

    @property
    def queues(self) -> bool:
        return self.config.has_queues

    @property
    def changes(self) -> dict[str, Any]:
        """The settings that differ from the id's own, as plain data."""
        changed = differences(self.config, make_config(scenario=self.environment))
        implied = [RANGES[name] for name in changed if name in RANGES]  # a value stops its draw
        return {k: value for k, value in changed.items() if value is not None or k not in implied}

    @property
    def differs_from_shipped(self) -> bool:
        """Whether the settings differ from those that the shipped policies were made for."""
        if shipped_id("static", self.environment) != self.built_in_id:
            return True
        return bool(differences(self.config, make_config(scenario=self.built_in_id)))

    @property
    def lost_files(self) -> dict[str, str]:
        """The settings that name a file which is not there, and the path of each."""
        files = named_files(dict(self.config))
        return {name: path for name, path in files.items() if not exists(path)}

    @property
    def functions(self) -> dict[str, str]:
        """The settings that hold a user's function, and the name of each function."""
        values = {name: getattr(self.config, name) for name in _FUNCTION_SETTINGS}
        own = {
            k: value for k, value in values.items() if callable(value) or is_function_name(value)
        }
        return {name: function_name(value) for name, value in own.items()}

    @property
    def unusable_functions(self) -> dict[str, str]:
        """The `functions` that a file only names, and that are not to be imported."""
        return {
            name: function
            for name, function in self.functions.items()
            if not self.may_import or isinstance(getattr(self.config, name), _LostFunction)
        }

    def with_settings(self, **changes: Any) -> "Task":
        """A copy with other settings. The user did not ask for them, so there is no warning."""
        with warnings.catch_warnings(action="ignore"):
            config = make_config(self.config.replace(**changes), scenario=self.environment)
        return replace(self, config=config)

    def without_relays(self) -> "Task":
        """The same users with the relays switched off: they send and consume nothing."""
        return self.with_settings(relay_power_w=0, initial_k=(0, 0, 0, 0))

    def batch(self, size: int, **options: Any) -> Any:
        """A vector environment of `size` cells or networks; `options` are its constructor's."""
        if unusable := self.unusable_functions:
            raise ValueError(
                f"a policy file names the functions {unusable}, but such a file never imports code"
            )
        kind = mhgym.MultihopNetworkVectorEnv if self.network else mhgym.MultihopCellVectorEnv
        options |= {"scenario": self.environment, "max_episode_steps": self.slots}
        with warnings.catch_warnings(record=True, action="always") as caught:
            warnings.simplefilter("ignore", NoEffectWarning)  # `of` has warned
            envs = kind(size, self.config, **options)
        for each in caught:
            if str(each.message) not in self._warned:
                self._warned.add(str(each.message))
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        return envs


def differences(config: Config, other: Config) -> dict[str, Any]:
    """The settings in which `config` differs from `other`, but for those that change no score."""
    ours, theirs = (each.model_dump(mode="json") for each in (config, other))
    files = named_files(theirs)
    for name, path in named_files(ours).items():
        if name in files and realpath(path) == realpath(files[name]):
            theirs[name] = path
    return {
        name: value
        for name, value in ours.items()
        if value != theirs.get(name, value) and name not in _LEARNING_SETTINGS
    }


class _LostFunction:
    """Stands for a function, such as a lambda, of which a file could store only `<its name>`."""

    def __init__(self, stored: str) -> None:
        self.__qualname__ = stored

    def __call__(self, *_: Any) -> None:
        raise ValueError(f"the function {self.__qualname__} was not stored; give it again")


def _readable(settings: Mapping[str, Any]) -> dict[str, Any]:
    lost = [name for name in _FUNCTION_SETTINGS if str(settings.get(name)).startswith("<")]
    return {**settings} | {name: _LostFunction(settings[name]) for name in lost}


def _shortened(text: str) -> str:
    half = _VALUE_WIDTH // 2
    return text if len(text) <= _VALUE_WIDTH else f"{text[:half]}…{text[-half:]}"
