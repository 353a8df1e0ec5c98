"""What can be known of a model from the way in which it was given."""

import inspect
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mhgym import make_config
from mhgym.layout import AGENTS
from mhgym.scenarios import find_scenario
from mhgym.support import import_object
from mhgym_agents.policies.external.archive import Archive, is_model_file
from mhgym_agents.policies.external.faces import Agent, is_a
from mhgym_agents.policies.external.memory import Memory
from mhgym_agents.policies.external.model import Model, Refusal, Wrappers, blamed, describe
from mhgym_agents.policies.external.zoo import ZooRun, is_zoo_run
from mhgym_agents.policies.origin import Origin
from mhgym_agents.policies.policy_file import read_policy
from mhgym_agents.policies.run_folder import POLICY_FILE, RUN_FILE

IMPORT_SPEC = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")
EACH_AGENT = "{agent}"

_NOT_SETTINGS = ("max_episode_steps", "render_mode", "disable_env_checker")  # of `gym.make`


@dataclass
class Source:
    model: Model
    memory: Memory | None = None  # of a Stable-Baselines3 model
    file: Path | None = None
    statistics: Path | None = None  # where its trainer keeps them
    normaliser: Any = None  # the one that it is attached to
    wrappers: Wrappers | None = None
    wrappers_known: bool = False  # whether these are all that it had
    trained_on: Origin | None = None
    training: tuple[str, int] | None = None
    notes: list[str] = field(default_factory=list)


def names_own_model(spec: str | os.PathLike[str]) -> bool:
    """Whether a name stands for a user's own model, and not for one of our runs or files."""
    text, path = os.fspath(spec), Path(spec)
    if path.is_dir():
        return is_zoo_run(path) or _holds_team(path)
    if path.is_file():
        return is_model_file(path)
    return EACH_AGENT in text or bool(IMPORT_SPEC.fullmatch(text))


def _holds_team(folder: Path) -> bool:
    return any((folder / f"{agent}.zip").is_file() for agent in AGENTS)


def is_team(spec: Any) -> bool:
    return isinstance(spec, Mapping) and len(spec) > 1 and set(spec) <= set(AGENTS)


def resolve(spec: Any) -> Any:
    """The object that `module:object` names, a class's instance, or a dict for several agents."""
    if not isinstance(spec, str | os.PathLike):
        return spec
    text, path = os.fspath(spec), Path(spec)
    if path.is_dir() and _holds_team(path):
        return {agent: str(path / f"{agent}.zip") for agent in AGENTS}
    if path.exists():
        return path
    if EACH_AGENT in text:
        return {agent: text.replace(EACH_AGENT, agent) for agent in AGENTS}
    if not IMPORT_SPEC.fullmatch(text):
        raise Refusal(f"there is no model {text}")
    target = import_object(text, "the policy")
    with blamed(f"making the policy {text}"):
        return target() if inspect.isclass(target) else target


def read_sources(target: Any, name: str, own_wrappers: bool) -> dict[Agent, Source]:
    """One for the single agent, or one for each of the four."""
    if not isinstance(target, Mapping):
        return {None: _read(target, name, own_wrappers)}
    if set(target) != set(AGENTS):
        raise Refusal(
            f"{name} must have a policy for each of {', '.join(AGENTS)}, not for "
            f"{', '.join(map(str, target)):.100}"
        )
    return {a: _read(resolve(target[a]), f"{name} ({a})", own_wrappers=False) for a in AGENTS}


def _read(target: Any, name: str, own_wrappers: bool) -> Source:
    if isinstance(target, Path):
        return _read_file(target, name, own_wrappers)
    if inspect.ismethod(target) and target.__name__ == "predict":
        target = target.__self__
    if not is_a(target, "BaseAlgorithm"):
        return Source(describe(target, name, batched=is_a(target, "BasePolicy")))
    from mhgym_agents.policies.external.inherited import inherit, trained_on

    source = Source(describe(target, name, batched=True), Memory.of(vars(target)))
    source.normaliser = target.get_vec_normalize_env()
    if target.env is not None:
        source.trained_on = trained_on(target.env)
        if own_wrappers:
            source.wrappers, source.notes, source.wrappers_known = inherit(target.env, name)
    return source


def _read_file(path: Path, name: str, own_wrappers: bool) -> Source:
    folder = path if path.is_dir() else path.parent
    run = ZooRun(folder) if is_zoo_run(folder) else None
    if path.is_dir():
        if run is None:
            raise Refusal(f"{path} is no RL Zoo run; name the .zip in it")
        path = run.final_model()
    archive = Archive(path)
    source = Source(describe(archive.policy(), name, batched=True), Memory.of(archive), path)
    if path.name == "model.zip" and all((folder / f).is_file() for f in (RUN_FILE, POLICY_FILE)):
        source.trained_on = read_policy(folder / POLICY_FILE).trained_on
    if run:
        source.statistics = run.statistics
        if own_wrappers:
            source.wrappers, source.wrappers_known = run.wrappers(), True
        source.training = run.training(path)
        try:
            environment = find_scenario(run.env_id)
            fields = {k: v for k, v in run.env_kwargs.items() if k not in _NOT_SETTINGS}
            config = make_config(fields.pop("config", None), scenario=environment, **fields)
            source.trained_on = Origin(environment, config)
        except (OSError, TypeError, ValueError) as error:
            cause = str(error).partition(";")[0]
            source.notes.append(
                f"{name} was trained on settings that cannot be made here: {cause}."
            )
    return source
