"""What other libraries do with our constructors and specs."""

import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from helpers import HOLD
from mhgym import (
    Config,
    MultihopCellEnv,
    MultihopCellVectorEnv,
    MultihopNetworkEnv,
    TrafficClass,
    register_scenario,
)
from mhgym.multiagent import parallel_env
from mhgym.scenarios import find_scenario
from mhgym.traces import EXAMPLE

ID = "MultihopCell-v2"


@pytest.mark.parametrize(
    "arguments",
    [
        lambda folder: {"config": "cell.toml"},
        lambda folder: {"config": folder / "cell.toml"},
        lambda folder: {"config": Config(users=9, classes=[{"rate_mbps": 2}])},
        lambda folder: {"config": {"trace": "walk.csv", "initial_k": np.full(4, 0.5)}},
        lambda folder: {"classes": [TrafficClass(rate_mbps=2)], "users": np.int64(9)},
        lambda folder: {"trace": "walk.csv"},
        lambda folder: {"trace": folder / "walk.csv"},
        lambda folder: {"scenario": "town.toml"},
        lambda folder: {"scenario": find_scenario("MultihopCellDense-v2")},
    ],
)
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_spec_goes_through_json_and_works_in_another_folder(
    make, arguments, tmp_path, monkeypatch
):
    (tmp_path / "walk.csv").write_bytes(EXAMPLE.read_bytes())
    (tmp_path / "cell.toml").write_text('trace = "walk.csv"\nbackhaul_mbps = 5')
    (tmp_path / "town.toml").write_text(f'base = "{ID}"\ntrace = "walk.csv"')
    monkeypatch.chdir(tmp_path)
    first = make(ID, **arguments(tmp_path))
    text = first.spec.to_json()
    (tmp_path / "cell.toml").unlink(), (tmp_path / "town.toml").unlink()
    monkeypatch.chdir(tmp_path.parent)
    second = make(EnvSpec.from_json(text))
    assert np.array_equal(first.reset(seed=0)[0], second.reset(seed=0)[0])
    assert not np.array_equal(first.reset(seed=0)[0], make(ID).reset(seed=0)[0])


def test_a_function_is_stored_by_its_name():
    spec = gym.make(ID, reward=json.dumps).spec
    assert json.loads(spec.to_json())["kwargs"]["reward"] == "json:dumps"


@pytest.mark.usefixtures("own_ids")
def test_a_function_with_no_name_still_works_in_this_process():
    register_scenario("Town-v1", base=ID, reward=lambda info: 7)
    env = gym.make(gym.make("Town-v1").spec)
    env.reset(seed=0)
    assert env.step(HOLD)[1] == 7


def test_rllib_passes_everything_in_one_dict():
    class EnvContext(dict):
        pass

    given = EnvContext(scenario=ID, users=9, max_episode_steps=2, render_mode="rgb_array")
    env = MultihopCellEnv(given)
    env.reset(seed=0)
    assert (env.env_id, env.config.users, env.render().ndim, len(given)) == (ID, 9, 3, 4)
    assert [env.step(HOLD)[3] for _ in range(2)] == [False, True]
    assert MultihopCellEnv({"scenario": "dense", "version": 1}).env_id == "MultihopCellDense-v1"
    assert MultihopCellVectorEnv(2, given).max_episode_steps == 2
    network = {"scenario": "MultihopNetwork-v2", "sites": 7, "threads": 2}
    assert MultihopNetworkEnv(network).pairs == len(parallel_env(network).possible_agents) == 21


def test_an_id_may_stand_in_the_place_of_the_config(tmp_path, monkeypatch):
    for env in (MultihopCellEnv(ID), MultihopCellVectorEnv(2, ID), parallel_env(ID)):
        assert (env.env_id, env.config.backhaul_mbps) == (ID, 24)
    with pytest.raises(ValueError, match=r"did you mean MultihopCell-v2"):
        MultihopCellEnv("MultihopCel-v2")
    with pytest.raises(ValueError, match=r"write MultihopCellVectorEnv\(8, 'MultihopCell-v2'\)"):
        MultihopCellVectorEnv(ID)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dense").write_text("users = 3")  # a file of any name has always been a config
    assert MultihopCellEnv("dense").config.users == 3
