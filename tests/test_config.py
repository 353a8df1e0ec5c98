import pickle

import gymnasium as gym
import numpy as np
import pytest

from helpers import ROOT, make
from mhgym import Config, make_config
from mhgym.config import changes_from

TOML = "# Größe – test\nusers = 12\ninitial_k = [0.5, 0.25, 0, 0]\n\n[[classes]]\nrate_mbps = 1.5\n"
EXPECTED = Config(users=12, initial_k=(0.5, 0.25, 0, 0), classes=[{"rate_mbps": 1.5}])


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_toml_as_people_save_it(tmp_path, encoding, newline):
    (tmp_path / "c.toml").write_bytes(TOML.replace("\n", newline).encode(encoding))
    assert make(config=tmp_path / "c.toml").config == EXPECTED


def test_keywords_override_the_config_which_overrides_the_scenario():
    for config in ({"users": 5, "crowds": 2}, Config(users=5, crowds=2)):
        settings = gym.make(
            "MultihopCellThinBackhaul-v0", config=config, users=np.int64(6)
        ).unwrapped.config
        assert (settings.users, settings.crowds, settings.backhaul_mbps) == (6, 2, 12)


def test_a_trace_is_relative_to_its_toml_file(tmp_path):
    (tmp_path / "c.toml").write_text('trace = "walk.csv"')
    assert make_config(tmp_path / "c.toml").trace == str(tmp_path / "walk.csv")


def test_a_config_is_frozen():
    with pytest.raises(ValueError, match="frozen"):
        Config().users = 3


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"user": 3}, "did you mean 'users'"),
        ({"backhaul_mpbs": 3}, "did you mean 'backhaul_mbps'"),
        ({"users": 100_001}, "users must be a whole number from 0 to 100,000"),
        ({"users": 10**30}, "users must be"),
        ({"users": "70"}, "users must be"),
        ({"users": True}, "users must be"),
        ({"users": 2.5}, "users must be"),
        ({"crowd_share": float("nan")}, "crowd_share must be a number from 0 to 1"),
        ({"initial_k": (0.3, 0.3, 0.1)}, "initial_k must be four numbers from 0 to 1"),
        ({"initial_k": (0.3, 0.3, 0.1, 2)}, "initial_k must be"),
        ({"solver": "fast"}, "solver must be 'heuristic', 'refined', 'exact', a function"),
        ({"classes": []}, "classes must be"),
        ({"classes": [{"rate_mbps": -1}]}, "rate_mbps must be a number from"),
        ({"classes": [{"rate_mbps": 1, "prority": 2}]}, "did you mean 'priority'"),
        ({"classes": [{"share": 1}]}, "rate_mbps is missing"),
        ({"crowd_distance_rc": (0.8, 0.2)}, "crowd_distance_rc must be"),
        ({"crowd_start_rc": (0.1, 0.4)}, "crowd_start_rc must be"),
        ({"scenario": "x"}, "default, paper, thin-backhaul, outage, dense"),
        ({"sites": 7}, "'sites'.*belongs to the network, such as MultihopNetwork-v2"),
        ({"config": {"agent_reward": "own"}}, "belongs to the network"),
        ({"config": "MultihopCell-v2"}, "is an id and no config file"),
        ({"config": {"scenario": "MultihopCell-v2"}}, "scenario is given twice"),
        ({"config": 3}, "config must be"),
        ({"config": "missing.toml"}, "missing.toml: cannot be read"),
        ({"render_mode": "ansi"}, "render_mode must be"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*render_mode")
def test_bad_settings_are_named_in_one_line(fields, message):
    with pytest.raises(ValueError, match=message) as caught:
        make(**fields)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("users = 3\ncrowd_share = 0,5\n", "c.toml, line 2: TOML writes decimals"),
        ("usres = 3", "c.toml.*'users'"),
        ("a = [1,", "c.toml, line 1"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        make_config(tmp_path / "c.toml")


@pytest.mark.parametrize("make_one", [gym.make, gym.make_vec])
@pytest.mark.parametrize("env_id", ["MultihopCell-v2", "MultihopNetwork-v2"])
def test_an_unknown_keyword_is_pythons_usual_error_too(env_id, make_one):
    """TorchRL drops its `frameskip` only on a TypeError with these words."""
    words = "unexpected keyword argument 'frameskip'.*did you mean"
    with pytest.raises(TypeError, match=words) as caught:
        make_one(env_id, frameskip=1)
    assert isinstance(caught.value, ValueError)


@pytest.mark.filterwarnings("ignore:.*no effect")
@pytest.mark.parametrize(
    ("env_id", "changes"),
    [
        ("MultihopNetwork-v2", {}),
        ("MultihopCell-v2", {"radio": "3gpp"}),
        ("MultihopCell-v2", {"radio": "3gpp", "cell_radius_m": 1000}),
        ("MultihopCellUrban-v2", {"radio": "paper", "users": 9}),
        ("MultihopCellMixed-v2", {"users": 9, "users_range": None}),
        ("MultihopCellMixed-v2", {"users": 9, "users_range": (30, 400)}),
    ],
)
def test_a_stored_config_gives_back_the_users_changes(env_id, changes):
    stored = make_config(changes, scenario=env_id).model_dump(mode="json")
    assert changes_from(make_config(stored, scenario=env_id), env_id) == changes


def test_a_config_that_version_1_2_pickled_opens():
    config = pickle.loads((ROOT / "tests/data/config-1.2.pickle").read_bytes())
    assert config == make_config(scenario="MultihopCell-v2", users=9)
