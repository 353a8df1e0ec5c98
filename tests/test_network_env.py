"""The network's Gymnasium and PettingZoo interfaces."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test

import mhgym
from helpers import python
from mhgym import actions, multiagent
from mhgym.bounds import slot_bound
from mhgym.planning import Planner

ID = "MultihopNetwork-v2"
SMALL = {"sites": 7, "users": 40}
HOLD = np.ones((21, 8), int)


def started(seed=0, **fields):
    env = gym.make(ID, **SMALL | fields).unwrapped
    env.reset(seed=seed)
    return env


def random_actions(*shape):
    return np.random.default_rng(0).integers(3, size=(*shape, 21, 8))


@pytest.mark.parametrize(
    ("env_id", "fields"),
    [
        *((ID, {"action_type": kind}) for kind in actions.ACTION_TYPES),
        (ID, {"power_control": False, "action_type": "discrete", "queue_deadline_slots": 3}),
        ("MultihopNetworkUrban-v2", {}),
    ],
    ids=str,
)
def test_gymnasiums_and_pettingzoos_checkers_pass_without_a_warning(env_id, fields):
    options = {"sites": 7, "users": 10} | fields
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", "reset ignores the unknown option 'options'")
        check_env(gym.make(env_id, **options).unwrapped, skip_render_check=bool(fields))
        parallel_api_test(multiagent.parallel_env(env_id, **options), 5)
        parallel_seed_test(lambda: multiagent.parallel_env(env_id, **options), 3)


def test_the_default_has_57_pairs_and_is_truncated_after_200_steps():
    env = gym.make(ID, users=1)
    assert (env.observation_space.shape, env.action_space.shape) == ((57, 41), (57, 8))
    assert env.unwrapped.neighbours.shape == (2, 4 * 57)
    env.reset(seed=0)
    ends = [env.step(np.ones((57, 8), int))[2:4] for _ in range(200)]
    assert ends == [(False, False)] * 199 + [(False, True)]
    assert mhgym.MultihopNetworkEnv().env_id == mhgym.MultihopNetworkVectorEnv().env_id == ID


@pytest.mark.parametrize("action_type", actions.ACTION_TYPES)
def test_each_action_type_moves_each_pairs_k_and_powers(action_type):
    env, moves = started(action_type=action_type), random_actions() - 1
    env.reset(options={"initial_power_db": [-4, -4, -16, 0]})
    action = actions.encode(moves, action_type)
    assert action in env.action_space
    info = env.step(action)[4]
    assert info["k"] == pytest.approx([0.3, 0.3, 0.1, 0.1] + 0.05 * moves[:, :4])
    assert np.array_equal(info["power_db"], np.clip([-4, -4, -16, 0] + 2 * moves[:, 4:], -16, 0))


def test_info_holds_the_means_over_the_pairs():
    env = started(queue_deadline_slots=5)
    _, reward, _, _, info = [env.step(action) for action in random_actions(5)][-1]
    slot, pairs = env.snapshot(), env.pair_infos()
    served = [slot.served_mbps[slot.pair == pair].sum() for pair in range(21)]
    assert info["pair_throughput_mbps"] == pytest.approx(served)
    assert [own["throughput_mbps"] for own in pairs] == pytest.approx(served)
    assert reward == info["throughput_mbps"] == pytest.approx(np.mean(served))
    assert info["users"] == 40
    assert info["backlog_mbit"] == pytest.approx(np.mean([own["backlog_mbit"] for own in pairs]))
    delays = [own["delay_ms"] for own in pairs]
    assert 0 < info["delay_ms"] == pytest.approx(np.average(delays, weights=served))
    watts = (0.1 + 0.9 * slot.airtime) * 10 ** (slot.power_db / 10) * [10, 10, 2, 2]
    assert info["radiated_power_w"] == pytest.approx(watts.sum() / 21)


def efficiency(info):
    """Written for a cell, and not linear."""
    return np.log1p(info["throughput_mbps"]) - info["airtime"].sum(axis=-1)


@pytest.mark.parametrize("reward", [None, efficiency])
@pytest.mark.parametrize("kind", ["team", "own", "priced"])
def test_the_agents_rewards(kind, reward):
    env = started(agent_reward=kind, reward=reward)
    assert not env.reset(seed=0)[1]["agent_rewards"].any()
    for action in random_actions(3):
        _, given, _, _, info = env.step(action)
        team, own = info["throughput_mbps"], info["pair_throughput_mbps"]
        if reward is not None:
            busy = info["airtime"].sum(axis=1)
            team, own = np.log1p(team) - busy.mean(), np.log1p(own) - busy
        harm = info["harm_mbps"].sum(axis=1)
        expected = {"team": [team] * 21, "own": own, "priced": own - harm}[kind]
        assert given == pytest.approx(team)
        assert info["agent_rewards"] == pytest.approx(expected)
        assert harm.any()


def test_a_reward_of_the_whole_network_has_no_own_share():
    def worst(info):
        return info["pair_throughput_mbps"].min()

    _, reward, _, _, info = started(reward=worst).step(HOLD)
    assert reward == min(info["pair_throughput_mbps"])
    with pytest.raises(ValueError, match="must return 21 numbers, one for each pair"):
        started(reward=worst, agent_reward="own").step(HOLD)
    with pytest.raises(ValueError, match=r"or one for each pair, not an array of shape \(21, 4\)"):
        started(reward=lambda info: info["k"]).step(HOLD)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_a_batch_equals_single_networks_bit_for_bit(mode):
    fields = SMALL | {"max_episode_steps": 3, "agent_reward": "priced", "reward": efficiency}
    ours = gym.make_vec(ID, 3, autoreset_mode=mode, threads=2, **fields)
    theirs = gym.make_vec(ID, 3, "sync", {"autoreset_mode": mode}, **fields)
    assert (type(ours), ours.action_space) == (mhgym.MultihopNetworkVectorEnv, theirs.action_space)
    np.testing.assert_equal(ours.reset(seed=11), theirs.reset(seed=11))
    endings = 0
    for step, action in enumerate(random_actions(9, 3)):
        outcome, expected = ours.step(action), theirs.step(action)
        finals = (list(each[4].pop("final_obs", [])) for each in (outcome, expected))
        np.testing.assert_equal(*finals)
        np.testing.assert_equal(outcome, expected)
        endings += outcome[3].sum()
        mask = outcome[3] * (mode == AutoresetMode.DISABLED) | (np.arange(3) == step / 4)
        if mask.any():
            resets = (envs.reset(options={"reset_mask": mask}) for envs in (ours, theirs))
            np.testing.assert_equal(*resets)
    assert endings >= 4
    own = {key: values[2, 7] for key, values in ours.pair_info().items()}
    np.testing.assert_equal(own, theirs.call("pair_infos")[2][7])
    np.testing.assert_equal(ours.call("power_gradient"), theirs.call("power_gradient"))


def test_reset_options_for_all_for_each_pair_and_for_each_network():
    envs, generator = gym.make_vec(ID, 2, **SMALL), np.random.default_rng(0)
    for shape in ((4,), (21, 4), (2, 21, 4)):
        k, power_db = generator.random(shape), -16 * generator.random(shape)
        info = envs.reset(options={"initial_k": k, "initial_power_db": power_db})[1]
        assert info["k"] == pytest.approx(np.broadcast_to(k, (2, 21, 4)))
        assert info["power_db"] == pytest.approx(np.broadcast_to(power_db, (2, 21, 4)))
    assert not envs.reset()[1]["power_db"].any()
    for bad in ([0, 0, 0, 1], [-17] * 4, np.zeros((2, 4))):
        with pytest.raises(ValueError, match="initial_power_db must be four numbers from -16 to 0"):
            envs.reset(options={"initial_power_db": bad})


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_identically_and_a_bad_action_changes_nothing(clone):
    env = started(threads=2, fading_correlation=0.9, queue_deadline_slots=4, reward=len)
    kept = [env.step(action) for action in random_actions(3)]
    twin, original = clone(env), copy.deepcopy(kept)
    for bad, message in ((HOLD[0], "shape"), (HOLD + 2 * np.eye(21, 8, -5), "pair 5")):
        with pytest.raises(ValueError, match=message):
            env.step(bad)
    for action in random_actions(4):
        np.testing.assert_equal(env.step(action), twin.step(action))
    np.testing.assert_equal(env.reset(), twin.reset())
    np.testing.assert_equal(kept, original)


@pytest.mark.parametrize("action_type", actions.ACTION_TYPES)
def test_each_agent_has_its_row_in_parallel_and_turn_by_turn(action_type):
    options = SMALL | {"action_type": action_type, "agent_reward": "priced"}
    single, agents = started(3, **options), [f"pair_{pair}" for pair in range(21)]
    parallel = multiagent.parallel_env(scenario=ID, max_cycles=3, **options)
    turns = multiagent.env(scenario=ID, **options)
    keys = parallel.reset(seed=3)[1]["pair_7"].keys()
    turns.reset(seed=3)
    for step, joint in enumerate(actions.encode(random_actions(3) - 1, action_type), 1):
        state, mean, _, _, info = single.step(joint)
        outcome = parallel.step(dict(zip(agents[::-1], joint[::-1], strict=True)))
        for action in joint:
            turns.step(action)
        rows = (state, info["agent_rewards"], [False] * 21, [step == 3] * 21)
        np.testing.assert_equal(outcome[:4], [dict(zip(agents, row, strict=True)) for row in rows])
        assert np.array_equal(parallel.state(), state.ravel())
        assert np.array_equal(turns.state(), state.ravel())
        own = outcome[4]["pair_7"]
        assert (own.keys(), own["mean_throughput_mbps"]) == (keys, mean)
        assert own["throughput_mbps"] == info["pair_throughput_mbps"][7]
        assert all(np.asarray(value).dtype.kind in "if" for value in own.values())
        parallel = pickle.loads(pickle.dumps(parallel))
    assert parallel.agents == []
    assert parallel.state() in parallel.state_space


@pytest.mark.filterwarnings("ignore")  # its advice on spaces
def test_the_turn_based_checker_and_bad_actions_of_agents():
    api_test(multiagent.env(ID, sites=7, users=5, max_cycles=2), 3)
    env = multiagent.parallel_env(ID, **SMALL)
    env.reset(seed=0)
    good = dict.fromkeys(env.agents, HOLD[0])
    for bad, message in (
        ({"pair_0": HOLD[0]}, "one for each of pair_0 to pair_20"),
        (good | {"pair_4": [1] * 4}, "the action of pair_4 must be in MultiDiscrete"),
        (good | {"pair_4": [3] * 8}, "pair 4"),
    ):
        with pytest.raises(ValueError, match=message):
            env.step(bad)
    assert env.snapshot().slot == 0


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: mhgym.MultihopCellEnv(ID), "is a whole network.*MultihopNetworkEnv"),
        (lambda: mhgym.MultihopCellVectorEnv(2, ID), "is a whole network"),
        (lambda: multiagent.MultihopCellParallelEnv(ID), "is a whole network.*parallel_env"),
        (lambda: mhgym.MultihopNetworkEnv("MultihopCell-v2"), "is one cell.*MultihopCellEnv"),
        (lambda: mhgym.MultihopNetworkVectorEnv(2, scenario="dense"), "is one cell"),
        (lambda: gym.make("MultihopCell-v2", config=mhgym.NetworkConfig(sites=7)), "the network"),
        (lambda: Planner(started()), "planning takes a cell"),
        (lambda: slot_bound(started().snapshot()), "the bound is for one cell"),
        (lambda: started(sites=20), "hexagonal"),
        (lambda: started(trace="walk.csv"), "the network does not take trace"),
        (lambda: started(outage_episode_share=0.5), "does not take outage_episode_share"),
    ],
)
def test_what_belongs_to_the_other_kind_is_refused(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


@pytest.mark.usefixtures("own_ids")
def test_a_network_scenario_of_ones_own():
    mhgym.register_scenario("Town-v1", base=ID, **SMALL)
    expected = started().observe()
    assert np.array_equal(gym.make("Town-v1").reset(seed=0)[0], expected)
    assert np.array_equal(gym.make_vec("Town-v1", 2).reset(seed=0)[0][0], expected)
    assert np.array_equal(multiagent.parallel_env("Town-v1").reset(0)[0]["pair_9"], expected[9])


def test_a_user_of_the_cell_imports_none_of_it():
    code = (
        "import sys, gymnasium, mhgym.multiagent as several; id = 'MultihopCell-v2';"
        "[e.reset() for e in (gymnasium.make_vec(id, 2), several.parallel_env(id))];"
        "print([name for name in sys.modules if name.startswith('mhgym.network')])"
    )
    assert python("-c", code) == "[]\n"
