"""What a stored policy was made for, and how that differs from what it is to play."""

from typing import Any, NamedTuple

from mhgym.config import Config, make_config
from mhgym.scenarios import ENVIRONMENTS, Environment, find_scenario

_SHOWN = 4  # settings in a note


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

    def __str__(self) -> str:
        changes = differences(self.config, make_config(scenario=self.environment))
        stated = [f"{name}={value!r:.40}" for name, value in changes.items()]
        stated[_SHOWN:] = [f"{len(stated) - _SHOWN} more"] * (len(stated) > _SHOWN)
        return self.environment.env_id + f" with {', '.join(stated)}" * bool(stated)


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
    return {k: value for k, value in ours.items() if value != theirs[k] and k != "action_type"}
