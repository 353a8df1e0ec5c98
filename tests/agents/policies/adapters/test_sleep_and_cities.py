"""Users' models in the energy ids, whose eight moves are k and sleep, and in a city."""

from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.vec_env import VecFrameStack

from mhgym.multiagent import AGENTS, parallel_env
from mhgym_agents import FlattenAction, MultihopCellVecEnv, MultihopNetworkVecEnv, load
from mhgym_agents.evaluation.rollout import run_episodes
from mhgym_agents.loading import PolicySpec, load_spec
from mhgym_agents.policies.task import Task
from own_models import SEEDS, SLOTS, V2, bare, bare_loop, scored, tiny, vectorised

CELL, NETWORK = "MultihopCellEnergy-v2", "MultihopNetworkEnergy-v2"
SMALL = {"sites": 7, "users": 10}
WAKE = 2


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def outcome(model, env_id, config=None, wrappers=None):
    """Each episode's mean reward, which shows any change of sleep, and the policy's notes."""
    task = Task.of(env_id, config, SLOTS)
    policy = load_spec(PolicySpec(model, wrappers), task)
    return run_episodes(policy, task, SEEDS).reward.tolist(), " ".join(policy.score_notes)


def plain_loop(act, env):
    policy = SimpleNamespace(predict=lambda observation, **_: (act(observation), None))
    return pytest.approx(bare_loop(policy, env), rel=1e-5)


def vec_loop(model, envs):
    means = []
    for seed in SEEDS:
        envs.seed(seed)
        observations, total = envs.reset(), 0
        for _ in range(SLOTS):
            observations, rewards, *_ = envs.step(greedy(model)(observations))
            total += rewards[0] / SLOTS
        means.append(total)
    return means


def greedy(model):
    return lambda observation: model.predict(observation, deterministic=True)[0]


def stacked(env):
    return VecFrameStack(vectorised(env), 2)


@pytest.mark.parametrize(
    ("algorithm", "action_type", "wrap"),
    [("PPO", "multidiscrete", stacked), ("SAC", "continuous", None), ("DQN", "discrete", None)],
)
def test_a_model_of_the_energy_cell(algorithm, action_type, wrap):
    def make():
        return (wrap or vectorised)(bare(CELL, action_type=action_type))

    model = tiny(algorithm, make())
    model.save("model.zip")
    expected = pytest.approx(vec_loop(model, make()), rel=1e-5)
    assert outcome(model, CELL)[0] == expected
    assert outcome("model.zip", CELL, wrappers=wrap)[0] == expected
    env = bare(CELL, action_type=action_type)
    assert (
        bare_loop(load("model.zip", env=env, wrappers=wrap, vecnormalize="none"), env) == expected
    )


def test_its_file_is_refused_on_an_id_without_sleep():
    tiny("PPO", MultihopCellVecEnv(1, scenario=CELL)).save("model.zip")
    assert load("model.zip").writes == ("k", "sleep")
    with pytest.raises(ValueError, match=f"takes 45 numbers.*without sleep.*evaluate it on {CELL}"):
        scored(["model.zip"], V2)


def test_a_model_that_knows_no_sleep_stays_awake():
    model = tiny("PPO", bare(V2))
    scores, notes = outcome(model, CELL)
    assert scores == plain_loop(lambda seen: [*greedy(model)(seen[:29]), *[WAKE] * 4], bare(CELL))
    assert "moves only k, so every transmitter stays awake" in notes
    model = tiny("PPO", stacked(bare(V2)))
    expected = vec_loop(model, stacked(bare(CELL, sleep_control=False)))
    assert outcome(model, CELL)[0] == pytest.approx(expected)


@pytest.mark.parametrize("action_type", ["multidiscrete", "discrete", "continuous"])
@pytest.mark.parametrize("wrappers", [None, lambda env: env])
def test_each_transmitter_moves_its_own_k_and_sleep(action_type, wrappers):
    env = parallel_env(scenario=CELL, max_cycles=SLOTS, action_type=action_type)
    seat = gym.Env()
    seat.observation_space, seat.action_space = (
        env.observation_space("bs_1"),
        env.action_space("bs_1"),
    )
    model, means = tiny("PPO", seat, steps=0), []
    for seed in SEEDS:
        seen, served = env.reset(seed=seed)[0], []
        while env.agents:
            seen, rewards, *_ = env.step({agent: greedy(model)(seen[agent]) for agent in AGENTS})
            served.append(rewards["bs_1"])
        means.append(np.mean(served))
    assert outcome(model, CELL, wrappers=wrappers or "none")[0] == pytest.approx(means, rel=1e-5)


@pytest.mark.parametrize("power_control", [False, True])
def test_shared_and_central_models_of_the_energy_network(power_control):
    config = SMALL | {"power_control": power_control}
    envs, env = MultihopNetworkVecEnv(1, config, scenario=NETWORK), bare(NETWORK, **config)
    assert list(envs.action_blocks) == (
        ["k", "power", "sleep"] if power_control else ["k", "sleep"]
    )
    shared, central = tiny("PPO", envs), tiny("PPO", FlattenAction(env))
    assert outcome(shared, NETWORK, config)[0] == plain_loop(greedy(shared), env)
    assert outcome(central, NETWORK, config)[0] == plain_loop(greedy(central), FlattenAction(env))


def test_moves_of_power_are_never_taken_for_sleep_nor_sleep_for_power():
    powers = tiny("PPO", MultihopNetworkVecEnv(1, SMALL, scenario="MultihopNetwork-v2"), steps=0)
    sleeps = tiny("PPO", bare(CELL), steps=0)
    config = SMALL | {"power_control": True}
    env = bare(NETWORK, **config)
    raised, blocks = np.full((21, 4), 2), env.unwrapped.observation_blocks

    def awake(seen):
        return np.hstack([greedy(powers)(seen[:, : blocks["sleep"].start]), raised])

    def at_full_power(seen):
        own = np.hstack([seen[:, : blocks["power"].start], seen[:, blocks["sleep"].start :]])
        k, sleep = np.hsplit(greedy(sleeps)(own), 2)
        return np.hstack([k, raised, sleep])

    assert outcome(powers, NETWORK, config)[0] == plain_loop(awake, env)
    scores, notes = outcome(sleeps, NETWORK, config)
    assert scores == plain_loop(at_full_power, env)
    assert "moves only k and sleep, so every pair keeps its full power" in notes
    with pytest.raises(ValueError, match="its actions are MultiDiscrete"):
        outcome(powers, NETWORK, SMALL)


def test_a_function_finds_its_numbers_by_block():
    env = bare(CELL)
    backlog, sleep = (
        env.unwrapped.observation_blocks["backlog"],
        env.unwrapped.action_blocks["sleep"],
    )

    def naps(observation):
        action = np.ones(env.action_space.shape, int)
        action[sleep] = np.where(observation[backlog] > 0, WAKE, 0)
        return action

    assert outcome(naps, CELL)[0] == plain_loop(naps, env)
    assert plain_loop(greedy(load(naps, env=env)), env) == outcome(naps, CELL)[0]


def test_a_city_takes_shared_and_central_models_and_functions_of_all_pairs():
    city, config = "MultihopCity-v2", {"sites": 5, "users": 10}
    envs, env = MultihopNetworkVecEnv(2, config, scenario=city), bare(city, **config)
    envs.reset()
    assert len(envs.env_method("observe")) == envs.num_envs == 2 * env.unwrapped.pairs
    shared, central = tiny("PPO", stacked(envs)), tiny("PPO", FlattenAction(env))
    one = MultihopNetworkVecEnv(1, config, scenario=city, agent_reward="team")
    assert outcome(shared, city, config)[0] == pytest.approx(vec_loop(shared, stacked(one)))
    assert outcome(central, city, config)[0] == plain_loop(greedy(central), FlattenAction(env))

    def quietest_first(observations):
        harm = observations[:, env.unwrapped.observation_blocks["harm"]]
        return np.hstack([np.ones_like(harm, int), 2 * (harm <= harm.mean(axis=0))])

    quietest_first.sees_all_pairs = True
    assert outcome(quietest_first, city, config)[0] == plain_loop(quietest_first, env)


def test_a_central_model_with_other_blocks_is_told_which_settings_it_needs():
    tiny("PPO", FlattenAction(bare("MultihopNetwork-v2", **SMALL)), steps=0).save("central.zip")
    with pytest.raises(ValueError, match=r"one with other blocks.* power_control"):
        outcome("central.zip", NETWORK, SMALL)
    _, notes = outcome("central.zip", NETWORK, SMALL | {"power_control": True})
    assert "every transmitter stays awake" in notes
