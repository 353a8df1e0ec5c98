"""The energy cell's planners, against plain loops over single forks and copies."""

import copy
import itertools

import gymnasium as gym
import numpy as np
import pytest

from mhgym.config import POWER_MODELS
from mhgym_agents import load
from mhgym_agents.evaluation.rollout import run_episodes
from mhgym_agents.policies import blocks
from mhgym_agents.policies.sleep_modes import modes_and_waits
from mhgym_agents.policies.sleep_planner import Clairvoyant, Mpc, candidates
from mhgym_agents.policies.task import Task

CELL = "MultihopCellEnergy-v2"
FEW_USERS = {"users": 8}
SLEEP = slice(4, 8)


@pytest.fixture(scope="module")
def ppo():
    return load("ppo", CELL)


def started(seed=0, **fields):
    env = gym.make(CELL, **FEW_USERS | fields).unwrapped
    return env, env.reset(seed=seed)[0]


def neighbours(action):
    """The action, and every change to the sleep of one transmitter or of one side."""
    yield action
    alone = itertools.product([[4], [5], [6], [7]], (0, 1, 2))
    for places, move in (*alone, *itertools.product([[4, 6], [5, 7]], (0, 2))):
        changed = action.copy()
        changed[places] = move
        yield changed


def cost(env, action, policy, horizon):
    total = 0.0
    for slot in range(horizon):
        observation, *_, info = env.step(action)
        weight = min(1, (horizon - slot) / 10)
        total += weight * (info["dropped_mbps"] + 0.005 * info["consumed_power_w"])
        action = policy.predict(observation)[0]
    return total


def test_the_clairvoyant_takes_the_candidate_that_is_cheapest_on_a_copy(ppo):
    (env, observation), planner, left = started(), Clairvoyant(horizon=12), 0
    planner.begin(env, 0)
    for _ in range(6):
        own, action = ppo.predict(observation)[0], planner.predict(observation)[0]
        costs = [cost(copy.deepcopy(env), each, ppo, 12) for each in (action, *neighbours(own))]
        assert costs[0] == pytest.approx(min(costs[1:]))
        left += costs[0] < costs[1] - 1e-6
        observation = env.step(action)[0]
    assert left


def test_mpc_leaves_the_policy_only_for_a_gain_above_its_standard_error(ppo):
    (env, observation), planner, outcomes = started(), Mpc(futures=3, horizon=8), set()
    planner.begin(env, 5)
    for slot in range(4):
        seeds = np.random.SeedSequence([5, slot]).generate_state(3).tolist()
        tried = list(neighbours(ppo.predict(observation)[0]))
        costs = np.array([[cost(env.fork(s), each, ppo, 8) for s in seeds] for each in tried])
        gains = costs[0] - costs
        best = (gains.mean(axis=1) - gains.std(axis=1, ddof=1) / 3**0.5).round(9).argmax()
        assert planner.predict(observation)[0].tolist() == tried[best].tolist()
        outcomes.add(best > 0)
        observation = env.step(tried[best])[0]
    assert True in outcomes


def test_only_the_clairvoyant_acts_on_the_future_that_comes():
    def choices(planner):
        env, observation = started(load_range_mbps=(10, 10))
        planner.begin(twin := env.fork(0, 1), 0)
        for _ in range(8):
            found = set()
            for future in range(3):
                twin.refill(env, future)
                found.add(tuple(action := planner.predict(observation)[0]))
            yield len(found)
            observation = env.step(action)[0]

    assert set(choices(Mpc(futures=2, horizon=12))) == {1}
    assert max(choices(Clairvoyant(horizon=12))) > 1


@pytest.mark.parametrize("model", POWER_MODELS)
def test_candidates_with_the_same_effect_are_played_once(model):
    (env, observation), generator = started(power_model=model), np.random.default_rng(0)
    for _ in range(10):
        action = generator.integers(3, size=8)
        seen = blocks.split(observation[None], tuple(env.observation_blocks))
        state = modes_and_waits(seen, POWER_MODELS[model])
        (moves,), (distinct,) = candidates(action[None, SLEEP] - 1.0, *state, POWER_MODELS[model])
        actions = np.hstack([np.ones_like(moves), moves + 1]).astype(int)
        after = env.fork([0] * len(moves)).step(actions)[0]
        firsts = np.unique(after, axis=0, return_index=True)[1]
        assert np.flatnonzero(distinct).tolist() == sorted(firsts)
        observation = env.step(action)[0]


def test_giving_up_on_poor_candidates_saves_trials_and_keeps_the_choices(monkeypatch):
    def run():
        trials, planner = [], Mpc(horizon=10)
        play = planner._costs
        planner._costs = lambda source, cells, *rest: (
            trials.append(len(cells)) or play(source, cells, *rest)
        )
        return run_episodes(planner, Task.of(CELL, FEW_USERS, 6), [0]).reward, sum(trials)

    reward, trials = run()
    monkeypatch.setattr("mhgym_agents.policies.sleep_planner._ROUND_ENDS", ())
    full_reward, all_trials = run()
    assert reward == full_reward
    assert trials < 0.8 * all_trials


@pytest.mark.parametrize("planner", [Mpc(futures=5, horizon=11), Clairvoyant(horizon=11)])
def test_an_episode_depends_neither_on_its_batch_nor_on_its_length(planner):
    batch = run_episodes(planner, Task.of(CELL, FEW_USERS, 9), [3, 4, 5])
    alone = run_episodes(planner, Task.of(CELL, FEW_USERS, 9), [5])
    assert batch.reward[2] == pytest.approx(alone.reward[0])
    shorter = run_episodes(planner, Task.of(CELL, FEW_USERS, 5), [5])
    assert shorter.curves["sleep"].tolist() == alone.curves["sleep"][:5].tolist()


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_it_plans_for_either_kind_of_batch_and_any_action_type(mode):
    envs = gym.make_vec(CELL, 2, mode, action_type="discrete", **FEW_USERS)
    planner, (observations, _) = Mpc(futures=2, horizon=4), envs.reset(seed=0)
    planner.begin(envs, 0)
    together = planner.moves(observations)
    env, observation = started(1)
    planner.begin(env, 1)
    assert planner.moves(observation[None])[0].tolist() == together[1].tolist()


@pytest.mark.parametrize(
    ("env_id", "fields"),
    [
        (CELL, {"load_profile": "city", "power_model": "3gpp-standalone"}),
        (CELL, {"action_type": "continuous", "users": 0, "load_range_mbps": None}),
        ("MultihopCell-v2", {"sleep_control": True, "energy_price": 0.005}),
    ],
)
@pytest.mark.filterwarnings("ignore:The ppo in")
def test_it_loads_by_name_under_other_settings(env_id, fields):
    env = gym.make(env_id, **FEW_USERS | fields)
    planner, (observation, _) = load("clairvoyant", env=env), env.reset(seed=0)
    for _ in range(3):
        observation, *_, info = env.step(action := planner.predict(observation)[0])
        assert action in env.action_space
    assert fields.get("users", 1) or info["sleep"].min() > 0  # with no users, it sleeps


def test_it_says_where_it_cannot_run_and_what_it_was_not_made_for():
    with pytest.raises(ValueError, match=r"load\('mpc', env=env\)"):
        Mpc().predict(np.zeros(45))
    with pytest.raises(ValueError, match="futures must be at least 2"):
        Mpc(futures=1)
    for env_id in ("MultihopCell-v2", "MultihopNetworkEnergy-v2"):
        assert CELL in Clairvoyant().unsuitable_for(Task.of(env_id))
    assert Mpc._built_in_for(Task.of(CELL)).score_notes == ()
    changed = Task.of(CELL, {"power_model": "earth", "reward": lambda info: 0.0})
    modes, reward = Mpc._built_in_for(changed).score_notes
    assert "in 1 and 5 slots, but this power model has one sleep mode that wakes in 0" in modes
    assert "built-in reward" in reward
