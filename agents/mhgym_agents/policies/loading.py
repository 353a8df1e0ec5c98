"""The earlier path of `mhgym_agents.loading`, which programs and pickles may name."""

from mhgym_agents import compat

__getattr__ = compat.forward(__name__, "mhgym_agents.loading")
