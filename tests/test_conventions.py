"""What trainers expect of any Gymnasium environment, checked against Gymnasium's own batch."""

import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest

from helpers import HOLD
from mhgym import MultihopCellEnv
from mhgym.multiagent import parallel_env
from mhgym_agents import MultihopCellVecEnv

ID = "MultihopCell-v1"
K = [0.5, 0.25, 0.0, 1.0]


def both(count=2):
    return gym.make_vec(ID, count), gym.make_vec(ID, count, vectorization_mode="sync")


def starting_k(api, options):
    if api == "single":
        return gym.make(ID).reset(options=options)[1]["k"]
    if api == "batch":
        return gym.make_vec(ID, 2).reset(options=options)[1]["k"][1]
    if api == "several":
        return parallel_env(scenario=ID).reset(options=options)[1]["bs_2"]["k"]
    envs = MultihopCellVecEnv(2, scenario=ID)
    envs.set_options(options)
    envs.reset()
    return envs.reset_infos[1]["k"]


@pytest.mark.parametrize("api", ["single", "batch", "several", "sb3"])
def test_reset_options(api):
    assert starting_k(api, {"initial_k": K}).tolist() == K
    with pytest.warns(UserWarning, match="unknown option 'users'; it knows 'initial_k'"):
        assert starting_k(api, {"users": 3}).tolist() == [0.3, 0.3, 0.1, 0.1]
    for bad in ([0.1] * 3, [2, 0, 0, 0], [np.nan] * 4, "high", [[1], [1, 2]]):
        with pytest.raises(ValueError, match="initial_k must be four numbers from 0 to 1"):
            starting_k(api, {"initial_k": bad})


def test_initial_k_is_for_one_episode_and_for_the_chosen_envs():
    expected = gym.make(ID, initial_k=K).reset(seed=1)[0]
    envs = gym.make_vec(ID, 2)
    first = envs.reset(seed=0, options={"initial_k": [[0, 0, 0, 0], K]})[0]
    assert np.array_equal(first[1], expected)
    second = envs.reset(options={"reset_mask": np.array([True, False])})[0]
    assert second[:, 6:10] == pytest.approx(np.array([[0.3, 0.3, 0.1, 0.1], K]))
    sb3 = MultihopCellVecEnv(2, scenario=ID)
    sb3.set_options([{}, {"initial_k": K}])
    assert np.array_equal(sb3.reset()[:, 6:10], second[:, 6:10])


def test_call_and_attributes_as_in_gymnasiums_own_batch():
    native, stacked = both()
    for envs in (native, stacked):
        envs.reset(seed=3)
        envs.set_attr("level", [1, 2])
        envs.set_attr("label", "x")
    for name in ("np_random_seed", "action_space", "config", "render_mode", "level", "label"):
        assert native.get_attr(name) == stacked.get_attr(name)
        for method in ("get_wrapper_attr", "has_wrapper_attr"):
            assert native.call(method, name) == stacked.call(method, name)
    assert native.call("has_wrapper_attr", "missing") == (False, False)
    assert native.call("render") == stacked.call("render")
    assert np.array_equal(native.call("observe", 0), stacked.call("observe", 0))
    for ours, theirs in zip(native.call("snapshot"), stacked.call("snapshot"), strict=True):
        assert np.array_equal(ours.positions_m, theirs.positions_m)
    with pytest.raises(AttributeError, match="missing"):
        native.get_attr("missing")
    with pytest.raises(AttributeError, match="not 'reset'"):
        native.call("reset")
    with pytest.raises(ValueError, match="users is fixed when the batch is made"):
        native.set_attr("users", 5)
    with pytest.raises(ValueError, match="one value or 2, not 3"):
        native.set_attr("level", [1, 2, 3])


def test_assigned_generators_decide_the_episodes():
    native, stacked = both()
    for envs in (native, stacked):
        envs.set_attr("np_random", [np.random.default_rng(seed) for seed in (5, 9)])
    assert np.array_equal(native.reset()[0], stacked.reset()[0])
    single = gym.make(ID)
    native.np_random, single.np_random = np.random.default_rng(1), np.random.default_rng(1)
    assert np.array_equal(native.reset()[0], [single.reset()[0] for _ in range(2)])
    with pytest.raises(ValueError, match="np_random must be"):
        native.np_random = 3


def test_the_vec_env_reports_each_envs_seed():
    envs = MultihopCellVecEnv(2)
    assert envs.seed(3) == [3, 4]
    envs.reset()
    assert envs.get_attr("np_random_seed") == [3, 4]


def test_the_other_interfaces_give_the_v0_observation_too():
    new, old = (parallel_env(scenario=name) for name in (ID, "default"))
    own = new.reset(seed=2)[0]
    np.testing.assert_equal([new.observe(), new.observe(0)], [own, old.reset(seed=2)[0]])
    assert new.episode_settings()["users"] == 70
    new, old = (MultihopCellVecEnv(2, scenario=name) for name in (ID, "default"))
    new.seed(2), old.seed(2), new.reset()
    assert np.array_equal(new.observe(0), old.reset())


def test_make_vec_takes_the_checkers_flag():
    assert gym.make_vec(ID, 2, disable_env_checker=True).reset(seed=0)[0].shape == (2, 29)


@pytest.mark.parametrize(("made", "count"), [(False, 1), (True, 0)])
def test_a_bare_environment_warns_once_that_it_never_ends(made, count):
    env = gym.make(ID, users=0, max_episode_steps=-1) if made else MultihopCellEnv(users=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            env.reset(seed=0)
            assert not any(env.step(HOLD)[3] for _ in range(10_001))
    assert ["gym.make" in str(warning.message) for warning in caught] == [True] * count


def test_a_subclass_may_have_an_env_id_of_its_own():
    class Numbered(MultihopCellEnv):
        def __init__(self, number):
            super().__init__()
            self.env_id = number

    assert Numbered(3).env_id == 3


def test_a_pickled_snapshot_is_read_only_and_may_lack_the_newer_fields():
    env = MultihopCellEnv()
    env.reset(seed=0)
    slot = env.snapshot()
    for name in ("backhaul_share", "fading", "backlog_mbit"):
        del vars(slot)[name]
    restored = pickle.loads(pickle.dumps(slot))
    assert restored.link_mbps.tolist() == [40, 40, 8]
    assert not restored.route.flags.writeable


@pytest.mark.parametrize("env_id", [ID, "MultihopNetwork-v2"])
def test_gymnasium_and_pettingzoo_are_direct_parents_as_skrl_needs(env_id):
    for env, package in (
        (gym.make(env_id).unwrapped, "gymnasium"),
        (gym.make_vec(env_id, 1), "gymnasium"),
        (parallel_env(scenario=env_id), "pettingzoo"),
    ):
        assert package in [base.__module__.partition(".")[0] for base in type(env).__bases__]


@pytest.mark.parametrize("make", [parallel_env, gym.make_vec])
def test_copies_that_begin_the_same_unseeded_episode_warn(make):
    env = make(ID)
    never_reset = pickle.dumps(env)
    env.reset()
    copies = [pickle.loads(pickle.dumps(env)) for _ in range(4)]
    first = copies[0].reset()[0]
    copies[1].reset(seed=1), env.reset(), pickle.loads(never_reset).reset()
    with pytest.warns(UserWarning, match="several copies .* Copy it before any reset"):
        np.testing.assert_equal(copies[2].reset()[0], first)


@pytest.mark.parametrize("env_id", [ID, "MultihopNetwork-v2"])
def test_a_batch_takes_threads_in_its_dict(env_id):
    kind = type(gym.make_vec(env_id, 1))
    assert kind(2, {"scenario": env_id, "threads": 2, "users": 3}).simulator._pool.size == 2
