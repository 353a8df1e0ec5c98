"""Finding environments, and registering one's own."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest

from helpers import python
from mhgym import ENVIRONMENTS, CityConfig, Config, NetworkConfig, make_config, register_scenario
from mhgym.scenarios import find_scenario
from mhgym.traces import EXAMPLE

pytestmark = pytest.mark.usefixtures("own_ids")

FILE = 'id = "Town-v1"\nbase = "MultihopCellBlockage-v1"\nsummary = "small"\nusers = 12\n'


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_every_id_makes_what_the_registry_says(env_id):
    env = gym.make(env_id).unwrapped
    kind, shape = Config, (22,) if env_id.endswith("-v0") else (29,)
    if "Network" in env_id:
        kind, shape = NetworkConfig, (57, 41)
    if "City" in env_id:
        kind, shape = CityConfig, (41, 41)
    if "Day" in env_id:
        shape = (41, 41 + 16 + 2 + 4 * 8)
    if "Energy" in env_id:
        shape = (*shape[:-1], shape[-1] + 16)
    assert (env.env_id, env.config) == (env_id, kind(**ENVIRONMENTS[env_id].settings))
    assert env.observation_space.shape == shape
    assert find_scenario(json.loads(json.dumps(env.environment.as_dict()))) is env.environment


def test_from_python_and_from_a_file(tmp_path):
    (file := tmp_path / "town.toml").write_text(FILE)
    expected = gym.make("MultihopCellBlockage-v1", users=12).reset(seed=0)[0]
    register_scenario(file)
    register_scenario("Village-v1", base="blockage", users=np.int64(12))
    register_scenario("Hamlet-v1", {"users": 12}, base="Town-v1")
    for env_id in ("Town-v1", "Village-v1", "Hamlet-v1"):
        assert np.array_equal(gym.make(env_id).reset(seed=0)[0], expected)
        assert np.array_equal(gym.make_vec(env_id, 2).reset(seed=0)[0][0], expected)
        assert ENVIRONMENTS[env_id].base == "MultihopCellBlockage-v1"
    assert make_config(scenario=file) == make_config(scenario="Town-v1")
    register_scenario("Town-v1", users=3)
    assert gym.make("Town-v1").unwrapped.config == Config(users=3)


def test_its_spec_works_in_a_process_that_never_registered_it(tmp_path):
    register_scenario("Town-v1", users=12)
    (tmp_path / "spec").write_bytes(pickle.dumps(gym.spec("Town-v1")))
    code = "import gymnasium, pickle; env = gymnasium.make(pickle.load(open('spec', 'rb')))"
    printed = python("-c", f"{code}; print(env.unwrapped.config.users)", cwd=tmp_path)
    assert printed == "12\n"


def test_a_plain_config_file_is_a_scenario_named_after_it(tmp_path):
    (tmp_path / "walk.csv").write_bytes(EXAMPLE.read_bytes())
    (file := tmp_path / "my cell.toml").write_text('[settings]\ntrace = "walk.csv"\n')
    found = find_scenario(file)
    assert (found.env_id, found.version) == ("my_cell", 1)
    assert found.settings == {"trace": str(tmp_path / "walk.csv")}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"name": "MultihopCell-v1"}, "built in"),
        ({"name": "CartPole-v1"}, "taken"),
        ({"name": "dense"}, "taken"),
        ({"name": "MultihopCell"}, "taken by MultihopCell-v"),
        ({"name": "MultihopCell-v3"}, "taken by MultihopCell-v"),
        ({"name": "../up"}, "must be a name"),
        ({"name": "A-v1", "base": "MultihopCel-v1"}, "did you mean MultihopCell-v1"),
        ({"name": "A-v1", "usrs": 3}, "A-v1: unknown setting 'usrs'"),
        ({"name": "none.toml"}, "none.toml"),
    ],
)
def test_a_bad_scenario_is_refused_and_not_registered(arguments, cause):
    before = dict(ENVIRONMENTS)
    with pytest.raises((ValueError, OSError), match=cause):
        register_scenario(**arguments)
    assert before == ENVIRONMENTS


def test_an_id_of_ones_own_has_versions_or_none():
    register_scenario("Town-v1"), register_scenario("Town-v2"), register_scenario("City")
    for env_id in ("Town", "City-v1"):
        with pytest.raises(ValueError, match=f"{env_id} is taken by"):
            register_scenario(env_id)


def test_what_is_found_unpacks_into_its_id_and_settings():
    env_id, settings = find_scenario("outage")
    assert (env_id, settings) == ("MultihopCellOutage-v0", {"relay_failure_probability": 0.01})


def test_by_id_on_the_command_line(cli, tmp_path):
    (tmp_path / "town.toml").write_text(FILE)
    (tmp_path / "my_ids.py").write_text("import mhgym\nmhgym.register_scenario('town.toml')\n")
    quick = ("eval", "--json", "--episodes", 1, "--slots", 4, "--policy", "table1")
    assert cli(*quick, "--env", "Town-v1").refused("unknown scenario", "Town-v1")
    assert cli(*quick, "--config", "town.toml").refused("town.toml", "give it as --env")
    printed = [
        cli(*quick, *way).out
        for way in (
            ("--env", "town.toml"),
            ("--env", "my_ids:Town-v1"),
            ("--register", "town.toml", "--env", "Town-v1"),
        )
    ]
    assert len(set(printed)) == 1
    assert json.loads(printed[0])["results"][0]["env_id"] == "Town-v1"
