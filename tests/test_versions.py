"""-v1 beside -v0, and the new dynamics together on every interface."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

from helpers import ENV_IDS, HOLD, batch, make, random_actions, slots, trajectory
from mhgym import MultihopCellEnv, MultihopCellVectorEnv
from mhgym.multiagent import parallel_env
from mhgym.traces import EXAMPLE

EVERYTHING = {
    "scenario": "MultihopCellMixed-v1",
    "users_range": (5, 60),
    "blockage_episode_share": 1,
    "link_block_probability": 0.1,
    "outage_episode_share": 1,
    "fading_correlation": 0.9,
    "queue_deadline_slots": 6,
    "scheduler": "proportional-fair",
}


@pytest.mark.parametrize("old_id", ENV_IDS)
def test_both_versions_give_the_same_rewards(old_id):
    old, new = gym.make(old_id), gym.make(old_id.replace("-v0", "-v1")).unwrapped
    old.reset(seed=7), new.reset(seed=7)
    differs = False
    for action in random_actions(100):
        (before, reward, *_), (after, same, *_) = old.step(action), new.step(action)
        assert (before.shape, after.shape, reward) == ((22,), (29,), same)
        assert np.array_equal(new.observe(0), before)
        assert np.array_equal(np.delete(after[:22], range(2, 6)), np.delete(before, range(2, 6)))
        differs |= (after[2:6] < before[2:6]).any()
    assert differs


def test_q_by_hand_on_all_six_routes():
    env, used = make(scenario="MultihopCell-v1", crowds=4, initial_k=(0.3, 0.2, 0.15, 0.25)), set()
    capacities = [0.7, 0.8, 0.3 * 40 - 0.15 * 8, 0.2 * 40 - 0.25 * 8, 0.25 * 8, 0.15 * 8]
    for seed in range(10):
        observation, _ = env.reset(seed=seed)
        slot = env.snapshot()
        for route, capacity in enumerate(capacities):
            on = slot.route == route
            load = slot.demand_mbps[on] / (slot.rate_mbps[on, route] if route < 2 else 1)
            assert slot.q[route] == pytest.approx(load.sum() / capacity, abs=1e-8)
            assert observation[route] == pytest.approx(load.sum() / capacity, abs=1e-6)
            used |= {route} if on.any() else set()
    assert used == set(range(6))


def test_which_version_a_name_means():
    assert MultihopCellEnv().env_id == MultihopCellVectorEnv().env_id == "MultihopCell-v0"
    assert MultihopCellEnv(scenario="dense").env_id == "MultihopCellDense-v0"
    assert MultihopCellEnv(scenario="bursty").env_id == "MultihopCellBursty-v1"
    assert gym.make("MultihopCell-v1", scenario="dense").unwrapped.env_id == "MultihopCellDense-v1"
    env = make()
    env.reset(seed=0)
    with pytest.raises(ValueError, match="-v0 environment has no observation of version 1"):
        env.observe(1)


def surroundings(slot, info):
    return slot.user_id, slot.positions_m, slot.link_mbps, slot.fading, info.get("arrived_mbps")


def test_users_and_links_ignore_the_actions():
    moving, still = make(**EVERYTHING), make(**EVERYTHING)
    still.reset(seed=0)
    for seen in slots(moving, 60):
        info = still.step(HOLD)[-1]
        assert all(map(np.array_equal, surroundings(*seen), surroundings(still.snapshot(), info)))


@pytest.mark.parametrize(
    ("off", "part"),
    [("link_block_probability", 2), ("fading_correlation", 3), ("queue_deadline_slots", 4)],
)
def test_switching_one_source_of_chance_off_leaves_the_others_draws(off, part):
    fewer = EVERYTHING | {off: 0 if off.startswith("link") else None}
    if off.startswith("link"):
        del fewer["blockage_episode_share"]
    changed = set()
    for a, b in zip(slots(make(**EVERYTHING), 40), slots(make(**fewer), 40), strict=True):
        same = map(np.array_equal, surroundings(*a), surroundings(*b))
        changed |= {index for index, equal in enumerate(same) if not equal}
    assert changed == {part}


@pytest.mark.parametrize(
    "more",
    [{}, {"solver": "refined"}, {"solver": "exact", "users_range": (6, 9)}, {"trace": EXAMPLE}],
    ids=["heuristic", "refined", "exact", "trace"],
)
@pytest.mark.filterwarnings("ignore:users_range has no effect, because the trace")
def test_everything_at_once_on_every_interface(more):
    fields, actions = EVERYTHING | more, random_actions(12, 3)
    envs = batch(fields.pop("scenario"), 3, seed=4, threads=2, **fields)
    rows = np.array([np.column_stack(envs.step(action)[:2]) for action in actions])
    for i in range(3):
        env = make(**EVERYTHING | more)
        env.reset(seed=4 + i)
        first = trajectory(env, actions[:5, i])
        for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env):
            assert np.array_equal(np.vstack([first, trajectory(twin, actions[5:, i])]), rows[:, i])
    several = parallel_env(**EVERYTHING | more)
    several.reset(seed=4)
    for action, row in zip(actions[:, 0], rows[:, 0], strict=True):
        rewards = several.step(dict(zip(several.agents, action, strict=True)))[1]
        assert np.array_equal(np.append(several.state(), rewards["bs_1"]), row)


def test_a_used_environment_forgets_its_flows():
    used, actions = make(**EVERYTHING), random_actions(30)
    for seed in range(4):
        used.reset(seed=seed + 10)
        trajectory(used, actions)
        fresh = make(**EVERYTHING)
        assert np.array_equal(fresh.reset(seed=seed)[0], used.reset(seed=seed)[0])
        assert np.array_equal(trajectory(fresh, actions), trajectory(used, actions))


@pytest.mark.filterwarnings("ignore:outage_episode_share has no effect")
def test_the_new_fields_work_on_v0():
    fields = {name: value for name, value in EVERYTHING.items() if name != "scenario"}
    old, new = make(**fields), make(scenario="MultihopCell-v1", **fields)
    old.reset(seed=1), new.reset(seed=1)
    rewards = (trajectory(env, random_actions(30))[:, -1] for env in (old, new))
    assert np.array_equal(*rewards)
