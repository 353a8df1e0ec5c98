"""What a stored policy was made for, and how that differs from what it is to play."""

from os.path import exists, realpath
from typing import Any, NamedTuple

from mhgym.config import Config, make_config
from mhgym.scenarios import ENVIRONMENTS, RANGES, Environment, find_scenario

_SHOWN = 4  # settings in a note
_VALUE_WIDTH = 40


class Origin(NamedTuple):
    """The environment and the settings that a policy was trained or tuned on."""

    environment: Environment
    config: Config

    def as_dict(self) -> dict[str, Any]:
        """What `read_origin` reads."""
        environment = self.environment.as_dict()
        if "settings" in environment:  # which may hold tuples, paths or traffic classes
            own = make_config(scenario=self.environment)
            environment["settings"] = own.model_dump(mode="json", exclude_unset=True)
        return {"environment": environment, "config": self.config.model_dump(mode="json")}

    @property
    def trace_is_gone(self) -> bool:
        return self.config.trace is not None and not exists(self.config.trace)

    def __str__(self) -> str:
        changes = differences(self.config, make_config(scenario=self.environment))
        implied = [RANGES[name] for name in changes if name in RANGES]  # a value stops its draw
        stated = [
            f"{name}={_shortened(repr(value))}"
            for name, value in changes.items()
            if value is not None or name not in implied
        ]
        stated[_SHOWN:] = [f"{len(stated) - _SHOWN} more"] * (len(stated) > _SHOWN)
        return self.environment.env_id + f" with {', '.join(stated)}" * bool(stated)


def _shortened(text: str) -> str:
    half = _VALUE_WIDTH // 2
    return text if len(text) <= _VALUE_WIDTH else f"{text[:half]}…{text[-half:]}"


def read_origin(stored: Any) -> Origin | None:
    """From the `origin` of a policy file. One that does not say, or cannot be read, gives None."""
    try:
        # Ids and plain data alone, so that a file can never name a module to import.
        data = dict(stored.get("environment") or {"id": stored["scenario"]})
        if "base" in data and data["base"] not in ENVIRONMENTS:
            return None
        environment = find_scenario(data)
        return Origin(environment, make_config(dict(stored["config"]), scenario=environment))
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def differences(config: Config, other: Config) -> dict[str, Any]:
    """The fields of `config` that `other` has otherwise. The action type is the policy's matter."""
    ours, theirs = (each.model_dump(mode="json") for each in (config, other))
    if config.trace and other.trace and realpath(config.trace) == realpath(other.trace):
        theirs["trace"] = config.trace
    return {k: value for k, value in ours.items() if value != theirs[k] and k != "action_type"}
