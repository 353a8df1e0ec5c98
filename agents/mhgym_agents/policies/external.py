"""The earlier path of `mhgym_agents.adapters`, which programs and pickles may name."""

from mhgym_agents import compat

_MODULES = "calling environments files introspection loader model normalization policy spaces"
__getattr__ = compat.forward(__name__, "mhgym_agents.adapters", _MODULES.split())
