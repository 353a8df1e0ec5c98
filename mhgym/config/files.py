"""The fields that a config, a dict or a TOML file states."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mhgym.config.cell import Config
from mhgym.config.city import CityConfig
from mhgym.config.network import NetworkConfig
from mhgym.scenarios import ENVIRONMENTS, named_files
from mhgym.support.files import PathLike

ConfigSource = Config | Mapping[str, Any] | PathLike | None

# The class of config for each kind of scenario.
KINDS: dict[str, type[Config]] = {"cell": Config, "network": NetworkConfig, "city": CityConfig}

_AS_SCENARIO = "--env (in Python, scenario=)"


def stated_fields(config: ConfigSource) -> dict[str, Any]:
    """The fields that a config, a dict or a file sets, without the defaults."""
    if config is None:
        return {}
    if isinstance(config, Config):
        return config.model_dump(exclude_unset=True)
    if isinstance(config, Mapping):
        return {str(key): value for key, value in config.items()}
    if isinstance(config, str) and config in ENVIRONMENTS and not os.path.isfile(config):
        raise ValueError(f"{config} is an id and no config file: give it as {_AS_SCENARIO}")
    if isinstance(config, str | os.PathLike):
        return _read_file(Path(config))
    raise ValueError(f"config must be a Config, a dict or a TOML file's path, not {config!r:.80}")


def _read_file(path: Path) -> dict[str, Any]:
    from mhgym.support.textfiles import read_toml

    fields = read_toml(path)
    if fields.keys() & {"id", "base"}:
        raise ValueError(
            f"{path} has an id or a base, so it is a scenario and no config: give it as "
            f"{_AS_SCENARIO}"
        )
    fields |= {name: str(path.parent / file) for name, file in named_files(fields).items()}
    # The file does not say which id it is for, so it is enough that one kind of config takes it.
    kinds = [k for k in KINDS.values() if fields.keys() <= k.model_fields.keys()]
    errors = []
    for kind in kinds or [CityConfig]:
        try:
            validated(kind, {"radio": "3gpp"} | fields if kind is CityConfig else fields, path)
            return fields
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def validated(kind: type[Config], fields: Mapping[str, Any], source: PathLike) -> Config:
    """A config of these fields. An error begins with the `source` that they came from."""
    try:
        kind.check_names(fields)
        return kind(**fields)
    except ValueError as error:
        raise type(error)(f"{source}: {error}") from None
