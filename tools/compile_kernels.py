"""Fill Numba's cache with the kernels that most of the tests use."""

from mhgym import MultihopCellEnv
from mhgym.planning import Planner
from mhgym.traces import EXAMPLE

for fields in ({}, {"trace": EXAMPLE}, {"solver": "refined"}):
    env = MultihopCellEnv(**fields)
    env.reset()
    Planner(env).bound()
