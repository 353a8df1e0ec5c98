"""A daily load multiplies the rates, and changes nothing else about the traffic."""

import gymnasium as gym
import numpy as np
import pytest

from mhgym import make_config
from mhgym.traces import EXAMPLE, read

ID = "MultihopCell-v2"


def column(env, key, steps, **options):
    env.reset(seed=1, options=options)
    return np.array([env.step(np.ones(env.action_space.shape, int))[4][key] for _ in range(steps)])


@pytest.mark.parametrize(
    ("env_id", "fields", "key"),
    [
        ("MultihopCell-v0", {}, "offered_mbps"),
        (ID, {"trace": EXAMPLE}, "offered_mbps"),
        ("MultihopCellEnergy-v2", {}, "arrived_mbps"),
        ("MultihopNetwork-v2", {"sites": 7, "users": 5}, "offered_mbps"),
        ("MultihopCity-v2", {"sites": 4, "trace": EXAMPLE}, "offered_mbps"),
    ],
)
def test_the_level_multiplies_the_same_users_rates(env_id, fields, key):
    levels = [0.75, 1, 0.5, 0, 0.25, 0.5, 0.75, 1]  # 2, 4 and 0 over their peak, and the halves
    env = gym.make(env_id, load_profile=[2, 4, 0], day_slots=6, **fields)
    flat = column(gym.make(env_id, **fields), key, 8)
    assert flat.min() > 0
    assert column(env, "load_level", 8) == pytest.approx(levels)
    assert column(env, key, 8) == pytest.approx(flat * levels)


def test_the_block_holds_the_level_now_and_an_hour_ahead():
    env = gym.make(ID, load_profile="city", day_slots=48)
    block = env.unwrapped.observation_blocks["load"]
    assert env.reset(seed=0)[0][block] == pytest.approx([0.80, 0.61])
    assert env.reset(options={"start_hour": 23})[0][block] == pytest.approx([0.90, 0.80])
    assert env.step([1] * 4)[0][block] == pytest.approx([0.85, 0.705])
    assert env.unwrapped.snapshot().hour == 23.5
    envs = gym.make_vec(ID, 2, load_profile="city")
    assert envs.reset(options={"start_hour": [5, 19]})[1]["load_level"] == pytest.approx([0.18, 1])
    with pytest.raises(ValueError, match="start_hour must be a number from 0 to 24"):
        env.reset(options={"start_hour": 25})
    with pytest.warns(UserWarning, match="start_hour needs a load_profile"):
        gym.make(ID).reset(options={"start_hour": 3})


@pytest.mark.parametrize(
    ("levels", "cause"),
    [([1, -2], "cannot be negative"), ([0, 0], "every level is zero"), ([], "empty")],
)
def test_a_profile_with_no_meaning_is_refused(levels, cause):
    with pytest.raises(ValueError, match=f"load_profile: .*{cause}"):
        make_config(scenario=ID, load_profile=levels)


def test_an_episode_begins_where_trace_start_s_says():
    trace, stations = read(EXAMPLE), ((0, 800), (2200, 800))
    env = gym.make(ID, trace=EXAMPLE, trace_stations=stations, trace_start_s=890.5)
    for seed in (0, 1):
        env.reset(seed=seed)
        here = env.unwrapped.snapshot().positions_m + stations[0]
        there = np.array(list(trace.positions(890.5).values()))
        assert len(here) > 5
        assert np.linalg.norm(here[:, None] - there, axis=2).min(axis=1).max() < 1e-6
    assert [env.step([1] * 4)[3] for _ in range(9)] == [False] * 8 + [True]
    with pytest.raises(ValueError, match=r"trace_start_s=900 leaves no slot.* lasts 900 s"):
        gym.make(ID, trace=EXAMPLE, trace_start_s=900)
