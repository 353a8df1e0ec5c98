import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from helpers import ENV_ID, random_actions
from mhgym.actions import ACTION_TYPES
from mhgym_agents import POLICIES, MultihopCellVecEnv, load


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
