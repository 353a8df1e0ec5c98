"""Where the policies that come with the package are stored."""

from pathlib import Path

from mhgym.scenarios import ENVIRONMENTS, Environment
from mhgym_agents import compat
from mhgym_agents.policies.registry import BUILT_IN

SHIPPED = Path(__file__).with_name("shipped")


def shipped_file(name: str, environment: Environment) -> Path:
    """The file of a shipped policy. It does not exist for an id that ships no such policy.

    A user's own id takes the file of its base. The `ppo` of the Mixed ids is the generalist.
    """
    built_in = ENVIRONMENTS[environment.base or environment.env_id]
    pattern = BUILT_IN["generalist" if (name, built_in.name) == ("ppo", "mixed") else name].source
    return SHIPPED / compat.shipped_name(pattern, built_in)


def shipped_id(name: str, environment: Environment) -> str:
    """The built-in id whose file of a shipped policy is taken in an environment.

    That is its own id. An id that has no such file borrows that of the most similar id: one with
    the same observation, and if possible with the same short name or of the same kind.
    """
    own = ENVIRONMENTS[environment.base or environment.env_id]
    if shipped_file(name, own).exists():
        return own.env_id

    def likeness(other: Environment) -> tuple[bool, ...]:
        same_observation = other.observation_size == own.observation_size
        return same_observation, other.name == own.name, other.kind == own.kind

    built_in = (each for each in ENVIRONMENTS.values() if each.base is None)
    having = [each for each in built_in if shipped_file(name, each).exists()]
    return max(having, key=likeness, default=own).env_id
