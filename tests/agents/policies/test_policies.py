import copy
import io
import json

import numpy as np
import pytest

from helpers import make, random_actions
from mhgym import SCENARIOS
from mhgym.actions import ALL_MOVES
from mhgym_agents import load, tune_static
from mhgym_agents.baselines import Static
from mhgym_agents.evaluation import tuning
from mhgym_agents.evaluation.rollout import run_episodes
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.loading import SHIPPED
from mhgym_agents.policies.task import Task

# The paper's Table 1 in its own order of columns: k1, k12, k2, k21. Q is numbered from 1.
ROWS = [
    ((1,), (3, 5), "↓↓↑↑"),
    ((1,), (4, 6), "↓↑↑↓"),
    ((1,), (2,), "↓↑↓↓"),
    ((2,), (3, 5), "↑↓↓↑"),
    ((2,), (4, 6), "↑↑↓↓"),
    ((4, 6), (3, 5), "↑↓↑↓"),
]


def seeing(q):
    return np.append(q, np.zeros(16))


@pytest.mark.parametrize(("one", "other", "arrows"), ROWS)
def test_each_row_of_table1(one, other, arrows):
    k1, k12, k2, k21 = (2 * (arrow == "↑") for arrow in arrows)
    for a in one:
        for b in other:
            for levels in ((0.9, 0.8), (0.8, 0.9)):
                q = np.full(6, 0.5)
                q[[a - 1, b - 1]] = levels
                assert load("table1").predict(seeing(q))[0].tolist() == [k1, k2, k12, k21]


def test_table1_ranks_transmitters_and_ties_go_to_the_earlier():
    actions, _ = load("table1").predict([seeing([1] * 6), seeing([0, 0.5, 1, 0, 1, 0])])
    assert actions.tolist() == [[0, 0, 2, 0], [2, 0, 0, 2]]


def test_hold_holds_and_random_is_seeded_and_even():
    batch = np.zeros((3000, 22))
    assert (load("hold").predict(batch)[0] == 1).all()
    assert load("hold", action_type="discrete").predict(batch[0])[0] == 40
    one, same, other = (load("random", seed=seed).predict(batch)[0] for seed in (1, 1, 2))
    assert np.array_equal(one, same)
    assert not np.array_equal(one, other)
    assert np.bincount(one.ravel()) == pytest.approx([4000] * 3, rel=0.05)


def test_static_walks_and_stays():
    env, policy = make(), Static([0.6, 0.3, 0.0, 0.15])
    observation, _ = env.reset(seed=0)
    for step in range(1, 10):
        observation, *_, info = env.step(policy.predict(observation)[0])
        assert (info["k"].tolist() == [0.6, 0.3, 0.0, 0.15]) == (step >= 6)


def test_lookahead_finds_the_best_of_81_and_disturbs_nothing():
    env = make(flow_end_probability=0)  # so the next slot is the last one again
    observation, _ = env.reset(seed=2)
    untouched = copy.deepcopy(env)
    action, _ = load("lookahead", env=env).predict(observation)
    best = max(copy.deepcopy(untouched).step(move + 1)[1] for move in ALL_MOVES)
    assert env.step(action)[1] == untouched.step(action)[1] == pytest.approx(best)
    with pytest.raises(ValueError, match="env=env"):
        load("lookahead").predict(observation)


def test_the_search_finds_a_planted_optimum(tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "_COARSE", tuning._COARSE[::9])
    fields = {
        "users": 10,
        "crowd_share": 1,
        "crowd_spread_m": 5,
        "crowd_start_rc": (0.75, 0),
        "crowd_jump_probability": 0,
        "backhaul_mbps": 8,
        "min_sinr_db": 0,
        "relay_link_mbps": 0,
        "classes": [{"rate_mbps": 0.4}],
    }
    tuned = tune_static(config=fields, episodes=1, out=tmp_path / "k.npz")
    assert tuned.policy.k[0] >= 0.5  # only relay 1 reaches them, and they want half of its backhaul
    assert tuned.throughput_mbps == pytest.approx((2.8 + 3.2 + 3.6 + 197 * 4) / 200)
    assert load(tmp_path / "k.npz").k.tolist() == tuned.policy.k.tolist()


@pytest.mark.parametrize("scenario", ["default", "thin-backhaul"])
def test_shipped_static_beats_its_neighbours(scenario):
    task, seeds = Task.of(scenario), env_seeds(Purpose.EVALUATION, 0, 30)
    k = load("static", scenario).k
    nearby = [
        np.clip(k + 0.1 * np.array(move), 0, 1)
        for move in ([0] * 4, [1, 1, 0, 0], [-1, -1, 0, 0], [0, 0, 1, 1])
    ]
    assert (
        np.argmax(
            [run_episodes(Static(each), task, seeds).throughput_mbps.mean() for each in nearby]
        )
        == 0
    )


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_each_scenario_has_its_own_agent(scenario):
    with np.load(SHIPPED / f"ppo-{scenario}.npz", allow_pickle=False) as file:
        assert json.loads(str(file["header"]))["origin"]["scenario"] == scenario
    batch = random_actions(50).repeat(6, axis=1)[:, :22] / 2
    policy = load("ppo", scenario)
    assert np.array_equal(policy.predict(batch)[0], [policy.predict(row)[0] for row in batch])


def test_seeds_of_different_purposes_and_runs_never_meet():
    seeds = [s for purpose in Purpose for seed in range(4) for s in env_seeds(purpose, seed, 500)]
    assert len(set(seeds)) == len(seeds)


def altered(header=(), **arrays):
    content = dict(np.load(SHIPPED / "ppo-default.npz")) | arrays
    content["header"] = json.dumps(json.loads(str(content["header"])) | dict(header))
    np.savez(buffer := io.BytesIO(), **content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: altered()[:5000], "cut off"),
        (lambda: b"", "cut off"),
        (lambda: b"hello", "not an mhgym policy"),
        (lambda: altered({"format": "other"}), "not an mhgym policy"),
        (lambda: altered({"format_version": 4}), "version 4, newer"),
        (lambda: altered({"layers": 9}), "lacks"),
        (lambda: altered({"action_type": "discrete"}), "do not fit"),
        (lambda: altered(observation_mean=np.zeros(4)), "shape (4,)"),
        (lambda: altered(observation_mean=np.full(22, np.nan)), "NaN"),
        (lambda: altered(biases_0=np.array([print], object)), "not an mhgym policy"),
    ],
)
def test_a_bad_policy_file_gives_one_line(cli, tmp_path, content, cause):
    (tmp_path / "agent.npz").write_bytes(content())
    assert cli("eval", "--policy", "agent.npz").refused("agent.npz", cause)


@pytest.mark.parametrize("observation", [np.zeros(21), np.zeros((1, 1, 22)), np.full(22, np.nan)])
def test_a_bad_observation_is_refused(observation):
    with pytest.raises(ValueError, match="observation must"):
        load("ppo").predict(observation)
