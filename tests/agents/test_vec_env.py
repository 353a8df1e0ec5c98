import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from helpers import ENV_ID, random_actions
from mhgym.actions import ACTION_TYPES
from mhgym.multiagent import parallel_env
from mhgym_agents import POLICIES, MultihopCellVecEnv, MultihopNetworkVecEnv, load


def test_it_equals_dummy_vec_env():
    ours = MultihopCellVecEnv(3, max_episode_steps=4, threads=2)
    theirs = DummyVecEnv([lambda: gym.make(ENV_ID, max_episode_steps=4)] * 3)
    histories = []
    for envs in (ours, theirs):
        envs.seed(7)
        history = [envs.reset(), *(envs.step(a) for a in random_actions(10, 3))]
        envs.seed(1)  # it applies at the next reset only
        history += [envs.step(random_actions(3)), envs.reset(), envs.reset(), envs.reset_infos]
        histories.append(history)
    np.testing.assert_equal(*histories)
    _, _, dones, infos = histories[0][4]
    assert dones.all()
    assert infos[0]["TimeLimit.truncated"]
    assert infos[0]["terminal_observation"][6:10] == pytest.approx(infos[0]["k"])


def test_monitor_normaliser_and_eval_callback_work_on_top():
    def wrapped():
        return VecNormalize(VecMonitor(MultihopCellVecEnv(4, max_episode_steps=10)))

    callback = EvalCallback(wrapped(), eval_freq=16, n_eval_episodes=4, verbose=0)
    model = PPO("MlpPolicy", wrapped(), n_steps=16, seed=0).learn(128, callback)
    assert 50 < callback.last_mean_reward < 200
    assert {episode["l"] for episode in model.ep_info_buffer} == {10}


def test_attributes_and_snapshots():
    envs = MultihopCellVecEnv(3, scenario="paper")
    envs.reset()
    assert [config.users for config in envs.get_attr("config", [0, 2])] == [60, 60]
    with pytest.warns(UserWarning, match="setting users changes nothing"):
        envs.set_attr("users", 5)
    assert envs.env_method("snapshot", indices=1)[0].throughput_mbps == pytest.approx(
        envs.reset_infos[1]["throughput_mbps"]
    )


@pytest.mark.parametrize("name", POLICIES)
def test_evaluate_policy_takes_ours_under_every_action_type(name):
    scores = set()
    for action_type in ACTION_TYPES:
        envs = VecMonitor(MultihopCellVecEnv(2, max_episode_steps=5, action_type=action_type))
        envs.seed(0)
        scores.add(evaluate_policy(load(name, env=envs), envs, 2)[0])
    assert len(scores) == 1
    assert scores.pop() > 20


NETWORK = {"scenario": "MultihopNetwork-v2", "sites": 7, "users": 10, "agent_reward": "priced"}


@pytest.mark.parametrize("action_type", ACTION_TYPES)
def test_a_networks_rows_are_its_pettingzoo_agents(action_type):
    envs = MultihopNetworkVecEnv(2, max_episode_steps=2, action_type=action_type, **NETWORK)
    assert envs.seed(7) == [7] * 21 + [8] * 21
    envs.action_space.seed(0)
    moves = [np.array([envs.action_space.sample() for _ in range(42)]) for _ in range(3)]
    first, steps = envs.reset(), [envs.step(actions) for actions in moves]
    for seed, rows in ((7, slice(21)), (8, slice(21, 42))):
        env = parallel_env(max_cycles=2, action_type=action_type, **NETWORK)
        assert env.action_space("pair_0") == envs.action_space
        assert env.observation_space("pair_0") == envs.observation_space
        np.testing.assert_equal(first[rows], [*env.reset(seed=seed)[0].values()])
        for actions, (observations, rewards, dones, infos) in zip(moves, steps, strict=True):
            outcome = env.step(dict(zip(env.agents, actions[rows], strict=True)))
            seen, earned, _, truncated, own = ([*part.values()] for part in outcome)
            for info, last, ended in zip(own, seen, truncated, strict=True):
                info |= {"TimeLimit.truncated": ended}
                info |= {"terminal_observation": last} if ended else {}
            if truncated[0]:
                seen = [*env.reset()[0].values()]
            np.testing.assert_equal((observations[rows], dones[rows]), (seen, truncated))
            np.testing.assert_equal(infos[rows], own)
            assert rewards[rows] == pytest.approx(earned, rel=1e-6)
    assert [dones.all() for _, _, dones, _ in steps] == [False, True, False]


def test_a_networks_rows_take_their_own_options_and_attributes():
    envs = MultihopNetworkVecEnv(np.int64(2), **NETWORK)
    envs.set_options([{}] * 41 + [{"initial_power_db": (-2, -4, -6, -8), "initial_k": [1] * 4}])
    envs.reset()
    assert [info["power_db"].sum() for info in envs.reset_infos] == [0] * 41 + [-20]
    assert envs.reset_infos[-1]["k"].tolist() == [1] * 4
    by_pair = np.tile(-2.0 * (np.arange(21) % 9)[:, None], 4)
    envs.set_options({"initial_power_db": by_pair})
    envs.reset()
    np.testing.assert_equal([i["power_db"] for i in envs.reset_infos], np.vstack([by_pair] * 2))
    snapshots = envs.env_method("snapshot", indices=[0, 20, 21])
    assert snapshots[0] is snapshots[1] is not snapshots[2]
    assert load("pricing", env=envs).predict(envs.observe())[0].shape == (42, 8)
    with pytest.raises(ValueError, match=r"shape \(42, 8\), a row for each pair"):
        envs.step(np.ones((2, 8), int))


def test_a_network_answers_once_for_each_row():
    envs = MultihopNetworkVecEnv(2, render_mode="rgb_array", **NETWORK)
    observations = envs.reset()
    assert envs.get_attr("observation_space") == [envs.observation_space] * 42
    assert envs.env_method("get_wrapper_attr", "action_space", indices=30) == [envs.action_space]
    np.testing.assert_equal(envs.env_method("observe"), list(observations))
    np.testing.assert_equal(envs.env_method("observe", indices=-1), [observations[41]])
    np.testing.assert_equal(envs.env_method("power_gradient"), list(envs.power_gradient()))
    images = envs.get_images()
    assert [image is images[0] for image in images] == [True] * 21 + [False] * 21
    np.testing.assert_equal(envs.render(), np.vstack([images[0], images[21]]))
    assert MultihopNetworkVecEnv(**NETWORK).get_images() == [None] * 21


def test_the_blocks_name_a_rows_numbers_also_through_wrappers():
    envs = VecMonitor(MultihopNetworkVecEnv(initial_k=(0.5,) * 4, **NETWORK))
    envs.reset()
    actions = np.ones((21, 8), int)
    actions[:, envs.action_blocks["k"]] = 2
    assert envs.step(actions)[0][:, envs.observation_blocks["k"]] == pytest.approx(0.55)
