"""All that exists only for the -v0 and -v1 ids, for policies made for a width, and for old names.

Nothing here has to change when an id is added.
"""

import importlib
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from mhgym.config import Config, make_config
from mhgym.description import (
    NETWORK,
    V0_CELL,
    Description,
    describe,
    describe_width,
    known_widths,
)
from mhgym.scenarios import (
    CURRENT_ID,
    DEFAULT_ID,
    ENVIRONMENTS,
    NETWORK_ID,
    SCENARIOS,
    Environment,
    OldVersionWarning,
    ScenarioSource,
    find_scenario,
    warn_if_old_version,
)
from mhgym.support import warn_user

# The old ids

_FIRST_ID = "MultihopCell-v0"

POLICIES = ENVIRONMENTS[_FIRST_ID].baselines  # the table of -v0 and -v1


def is_v0(environment: Environment) -> bool:
    """Whether it is a -v0 id, or a user's scenario that starts from one."""
    return environment.version == 0


def is_old(environment: Environment) -> bool:
    """Whether it is a -v0 or -v1 id, whose comparisons have only two baselines and one table."""
    return environment.version < 2


def short_name(environment: Environment, named: ScenarioSource) -> str | None:
    """The name, such as "dense", under which results list a -v0 id that was not named in full."""
    return environment.name if is_v0(environment) and named != environment.env_id else None


def shipped_name(pattern: str, built_in: Environment) -> str:
    """The name of a shipped file. Those of -v0 hold the short name, and there are two generalists.

    Args:
        pattern: the name, with {} for the id.
        built_in: the id for which the file is wanted.
    """
    if pattern == "generalist-v2.npz" and is_old(built_in):
        return "generalist.npz"
    return pattern.format(built_in.name if is_v0(built_in) else built_in.env_id)


def scenario_to_load(named: ScenarioSource | None, of_env: Environment | None) -> ScenarioSource:
    """The scenario whose policies `load` takes. With no id, or a -v0 `env`, that is "default"."""
    if named is not None:
        return named
    return "default" if of_env is None or is_v0(of_env) else of_env


def twin_scenario(scenario: ScenarioSource) -> Environment | None:
    """The -v1 id that a short name also stands for, if it stands for a -v0 id first."""
    if not isinstance(scenario, str):
        return None
    twin = find_scenario(scenario, 1)
    return twin if twin != find_scenario(scenario) else None


def warn_of_assumed_id(name: str, named: ScenarioSource | None, found: Environment) -> None:
    """Warn that `load` took the shipped policy `name` of an old id that the user did not name."""
    if named is not None:
        warn_if_old_version(named, found)
        return
    warn_user(
        f"neither an id nor env= is given, so this is the {name} of {found.env_id}, which is "
        f'weaker on any other id. Write load("{name}", "{CURRENT_ID}") with the id that you run '
        "it on, or pass env=.",
        OldVersionWarning,
    )


def first_id_with(blocks: Iterable[str]) -> str:
    """The oldest and simplest built-in id whose observation has all of these blocks."""
    ids, wanted = (_FIRST_ID, DEFAULT_ID, NETWORK_ID, *ENVIRONMENTS), set(blocks)
    having = (each for each in ids if wanted <= _describe_id(each).observation_blocks.keys())
    return next(having, "an id whose settings switch those blocks on")


def _describe_id(env_id: str) -> Description:
    return describe(make_config(scenario=env_id), ENVIRONMENTS[env_id].observation_version)


# Runs on the old ids


def run_label(environment: Environment) -> str:
    """What stands for an environment in folders' names: its id, or for -v0 its short name."""
    return (environment.name if is_v0(environment) else None) or environment.env_id


def version_in_run_name(environment: Environment) -> dict[str, int]:
    """What a run's name counts of its id's version. The names of -v0 runs count none."""
    return {} if is_v0(environment) else {"version": environment.version}


def environment_of_first_run_format(scenario: str) -> dict[str, Any]:
    """The first run format has only a short name, which a program may have added itself."""
    if scenario in SCENARIOS:
        return find_scenario(scenario).as_dict()
    return {"id": "Unknown-v0", "base": _FIRST_ID}


# The observation of -v0, whose Q has another meaning than that of the later ids


def observes_v0(description: Description) -> bool:
    """Whether its observation is that of the -v0 ids."""
    return description.observation_version == 0


def with_other_observation(config: Config, description: Description) -> Description:
    """A cell with the observation of -v0 if `description` has the later one, and the reverse."""
    return describe(config, 1 - description.observation_version)


def observing_as(environment: Environment, description: Description) -> Environment:
    """The environment, changed where needed so that it gives the description's version of Q."""
    if environment.observation_version == description.observation_version:
        return environment
    return replace(environment, version=description.observation_version)


def reads_of(description: Description) -> tuple[str, ...] | None:
    """`Policy.reads` for a whole observation. Only its width can name the observation of -v0."""
    return None if observes_v0(description) else tuple(description.observation_blocks)


# Policies that are made for a width


class MadeForWidth:
    """The part of `Policy` for a subclass that states the width of its observation, not its blocks.

    Attributes:
        observation_size: the width of the built-in observation that it was made for: 22 for -v0,
            29 for the later cells, 41 for the network; None for any. It stands for that
            environment's blocks where `reads` or `writes` is None.
    """

    reads: tuple[str, ...] | None
    trained_on: Any
    observation_size: int | None = None

    def for_width(self, width: int) -> Any:
        """The policy for observations of a given size, which is usually this one.

        Args:
            width: the length of the observation's last axis.

        Returns:
            The policy.

        Raises:
            ValueError: if it is for another observation. -v0's Q differs from that of the others.
        """
        size = self.observation_size
        if size in (None, width):
            return self
        given = describe_rows(self, (width,))
        if not is_for_v0(self) and given.observation_blocks.keys() >= set(blocks_needed(self)):
            return self
        made_for, given_id = _made_for(self), first_id_with(given.observation_blocks)
        sibling = made_for[:-3] + given_id[-3:]
        if sibling in ENVIRONMENTS and _describe_id(sibling).observation_size == width:
            given_id = sibling
        can_observe_v0 = is_for_v0(self) and not given.network
        way_out = "; env.unwrapped.observe(0) gives it its own" if can_observe_v0 else ""
        raise ValueError(
            f"the policy is for {made_for}, whose observation has {size} numbers, "
            f"but was given the {width} of {given_id}{way_out}"
        )


class WithTwin(MadeForWidth):
    """A -v0 agent that was loaded by a short name, and hands wider observations to a -v1 agent."""

    twin: Any = None

    def for_width(self, width: int) -> Any:
        if self.twin is not None and width != self.observation_size:
            return self.twin
        return super().for_width(width)


def blocks_needed(policy: MadeForWidth) -> tuple[str, ...]:
    """The observation blocks without which a policy cannot run; none if it takes any."""
    if policy.reads is not None or policy.observation_size is None:
        return tuple(policy.reads or ())
    if (made_for := describe_width(policy.observation_size)) is None:
        raise ValueError(
            f"observation_size must be {' or '.join(map(str, known_widths()))}, not "
            f"{policy.observation_size!r}; to take a part of the observation, name its blocks in "
            "`reads`"
        )
    return tuple(made_for.observation_blocks)


def implied_writes(policy: MadeForWidth, size: int, where: Description) -> Sequence[str]:
    """The blocks in a row of `size` moves from a policy that names none."""
    made_for = describe_width(policy.observation_size or 0) or where
    if made_for.network and size > made_for.action_size:  # powers, though they are fixed here
        made_for = NETWORK
    return tuple(made_for.action_blocks)


def is_for_v0(policy: MadeForWidth) -> bool:
    """Whether a policy needs the observation of the -v0 ids."""
    return policy.reads is None and policy.observation_size == V0_CELL.observation_size


def fitted(policy: MadeForWidth, description: Description) -> Any:
    """`for_width` in a built-in observation. A width from the user's own settings is not known."""
    width = description.observation_size
    return policy.for_width(width) if describe_width(width) else policy


def describe_rows(policy: MadeForWidth, shape: tuple[int, ...]) -> Description:
    """The environment that a policy's observations come from, where only their shape is given.

    That is the one for which it was loaded, or else the built-in environment of that width.
    """
    width, found = shape[-1] if shape else 0, getattr(policy, "_serves", None)
    if found is None or found.observation_size != width:
        found = describe_width(width)
    if found is None or len(shape) > (3 if found.network else 2):
        size = policy.observation_size or " or ".join(map(str, known_widths()))
        raise ValueError(f"observation must have the shape ({size},) or (B, {size}), not {shape}")
    return found


def why_not_in(policy: MadeForWidth, where: Description) -> str | None:
    """Why a policy for -v0 cannot run in an environment. Any cell can give it its observation."""
    if where.network and is_for_v0(policy):
        return "is for -v0, whose Q the network does not compute; take a -v1 or -v2 policy"
    return None


def why_not_as_part(policy: MadeForWidth, where: Description) -> str | None:
    """Why a policy for -v0 cannot be a half of A+B, whose halves get the same observation."""
    needs_its_own = is_for_v0(policy) and not observes_v0(where)
    return "needs the observation of -v0" if needs_its_own else None


def id_to_suggest(policy: MadeForWidth, tried_id: str) -> str:
    """An id that has the blocks which a policy missed on `tried_id`; a current one if it may be."""
    made_for, newer = _made_for(policy), tried_id.replace("-v0", "-v2")
    if policy.trained_on or not made_for.endswith("-v1"):
        return made_for
    return newer if newer in ENVIRONMENTS else CURRENT_ID


def what_is_missing(policy: MadeForWidth, missing: str, env_id: str, where: Description) -> str:
    """Words to follow a policy's name, in the terms in which it stated what it needs."""
    if policy.observation_size is None:
        return f"reads {missing}, which the observation of {env_id} lacks"
    return (
        f"takes {policy.observation_size} numbers, as {_made_for(policy)} gives them, but the "
        f"observation of {env_id} has {where.observation_size}, without {missing}"
    )


def _made_for(policy: MadeForWidth) -> str:
    if policy.trained_on:
        return str(policy.trained_on.env_id)
    return first_id_with(blocks_needed(policy))


# Old names


def forward(old: str, new: str, submodules: Iterable[str] = ()) -> Callable[[str], Any]:
    """Keep a module's earlier path working, for programs and for pickles that name it.

    Args:
        old: the earlier path.
        new: the present path.
        submodules: those that moved with it.

    Returns:
        The `__getattr__` for the module at the earlier path.
    """
    for name in submodules:
        sys.modules[f"{old}.{name}"] = importlib.import_module(f"{new}.{name}")

    def attribute(name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(f"module {old!r} has no attribute {name!r}")
        return getattr(importlib.import_module(new), name)

    return attribute
