"""Small things that several test files need."""

import os
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import mhgym
from mhgym.scenarios import find_scenario

ROOT = Path(__file__).parents[1]
ENV_ID = "MultihopCell-v0"
ENV_IDS = [scenario.env_id for scenario in mhgym.SCENARIOS.values()]
HOLD = [1, 1, 1, 1]
UNWRITABLE = Path(__file__) / "out"  # no folder can be made inside a file

posix_only = pytest.mark.skipif(os.name == "nt", reason="it needs fork, signals or POSIX's paths")


def make(scenario=ENV_ID, **fields):
    """A bare environment of an id, or of a scenario's first id."""
    return gym.make(find_scenario(scenario).env_id, **fields).unwrapped


def random_actions(*shape, seed=0):
    return np.random.default_rng(seed).integers(3, size=(*shape, 4))


def trajectory(env, actions):
    """Each step's observation and reward, as rows."""
    return np.array([np.append(*env.step(action)[:2]) for action in actions])


def assert_at(trace, t, expected, tolerance=1e-6):
    assert trace.positions(t) == {
        name: pytest.approx(xy, abs=tolerance) for name, xy in expected.items()
    }


def python(*arguments, cwd=None, **variables):
    """Run Python in a new process, and return what it printed."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in variables.items()},
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def batch(env_id, cells, seed=0, **fields):
    """A batch with no time limit, already reset."""
    envs = mhgym.MultihopCellVectorEnv(cells, scenario=env_id, **fields)
    envs.reset(seed=seed)
    return envs


def hold(envs):
    """Step a batch without moving k, and return its infos."""
    return envs.step(np.ones((envs.num_envs, 4), int))[-1]


def slots(env, count, seed=0):
    """Each step's snapshot and info, under random actions."""
    env.reset(seed=seed)
    for action in random_actions(count, seed=seed):
        info = env.step(action)[-1]
        yield env.snapshot(), info
