"""Policies in the network, against plain loops over its Gymnasium environment."""

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from mhgym_agents import Comparison, compare, load, tune_static
from mhgym_agents.baselines import Pricing, Static
from mhgym_agents.evaluation import tuning
from mhgym_agents.evaluation.rollout import mean_scores, run_episodes
from mhgym_agents.loading import SHIPPED
from mhgym_agents.policies.mlp import MlpPolicy
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.task import Task

NETWORK = "MultihopNetwork-v2"
SMALL = {"sites": 7, "users": 20, "classes": [{"rate_mbps": 1.0}]}


def infos_of(act, seed, slots=12, options=None, **fields):
    env = gym.make(NETWORK, **SMALL | fields)
    observation, infos = env.reset(seed=seed, options=options)[0], []
    for _ in range(slots):
        observation, *_, info = env.step(act(observation, env))
        infos.append(info)
    return infos


def mean(infos, key):
    return np.mean([info[key] for info in infos], axis=0)


def random_agent(outputs, action_type):
    weights = np.random.default_rng(0).normal(size=(outputs, 41))
    layers = [(weights.astype(np.float32).astype(float), np.zeros(outputs))]
    return MlpPolicy(np.full(41, 0.5), np.ones(41), 10, layers, "tanh", action_type, False)


def test_a_cells_agent_runs_every_pair_at_full_power(untuned, tmp_path):
    agent = load("ppo", "MultihopCell-v2")

    def act(observation, env):
        return [[*agent.predict(row[:29])[0], 1, 1, 1, 1] for row in observation]

    comparison = compare({"a": agent}, NETWORK, config=SMALL, episodes=2, slots=12, static=untuned)
    episodes = [infos_of(act, seed) for seed in comparison.episode_seeds]
    (row,) = comparison.results
    assert row.episodes_mbps == pytest.approx([mean(e, "throughput_mbps") for e in episodes])
    pairs = [mean(each, "pair_throughput_mbps") for each in episodes]
    assert row.pair_p5_mbps == pytest.approx(np.percentile(pairs, 5))
    assert row.radiated_power_w == pytest.approx(
        np.mean([mean(e, "radiated_power_w") for e in episodes])
    )
    assert (row.bound_mbps, row.curves["power_db"][-1]) == (None, [0, 0, 0, 0])
    assert 0 < row.starved_share < row.blocked_share
    assert "bound" not in comparison.table(explain=True)
    assert {"pair", "starved", "W"} <= set(comparison.table(explain=True).splitlines()[1].split())
    comparison.save(tmp_path)
    assert Comparison.load(tmp_path) == comparison


def test_a_cells_rule_raises_powers_that_start_low():
    policy, low = load("threshold"), {"initial_power_db": [-6] * 4}
    assert not infos_of(lambda o, _: policy.predict(o)[0], 0, 3, low)[-1]["power_db"].any()


@pytest.mark.parametrize("action_type", ["multidiscrete", "discrete", "continuous"])
@pytest.mark.parametrize("power_control", [True, False])
def test_a_loaded_policy_fits_the_networks_actions(action_type, power_control):
    envs = gym.make_vec(NETWORK, 2, **SMALL, action_type=action_type, power_control=power_control)
    policy = load(Static([0.4, 0.2, 0.1, 0], [-2, -6]), env=envs)
    observations, _ = envs.reset(seed=0)
    for _ in range(4):
        observations, *_, infos = envs.step(policy.predict(observations)[0])
    assert np.allclose(infos["k"], policy.k)
    assert (infos["power_db"] == np.multiply([-2, -2, -6, -6], power_control)).all()


@pytest.mark.parametrize(
    ("outputs", "action_type", "moves"),
    [(24, "multidiscrete", 8), (3**8, "discrete", 8), (8, "continuous", 8), (81, "discrete", 4)],
)
@pytest.mark.parametrize("power_control", [True, False])
def test_a_stored_agent_scores_as_in_a_loop(outputs, action_type, moves, power_control, tmp_path):
    agent = random_agent(outputs, action_type)
    write_policy(tmp_path / "a.npz", agent, {})

    def act(observation, env):
        scores = (observation - agent.observation_mean) @ agent.layers[0][0].T
        if action_type == "continuous":
            return scores.clip(-1, 1)[:, : 8 if power_control else 4].astype(np.float32)
        if action_type == "discrete":
            digits = [[*map(int, np.base_repr(a, 3).zfill(moves))] for a in scores.argmax(axis=1)]
        else:
            digits = scores.reshape(-1, 8, 3).argmax(axis=2).tolist()
        return [[*row, 1, 1, 1, 1][: 8 if power_control else 4] for row in digits]

    fields = {"power_control": power_control}
    ran = run_episodes(load(tmp_path / "a.npz"), Task.of(NETWORK, SMALL | fields, 5), [3])
    fields |= {"action_type": "continuous"} if action_type == "continuous" else {}
    assert ran.throughput_mbps == pytest.approx(
        [mean(infos_of(act, 3, 5, **fields), "throughput_mbps")]
    )


def test_pricing_follows_the_gradient():
    average = 0

    def act(observation, env):
        nonlocal average
        average = (average + env.unwrapped.power_gradient()) / 2
        pull = average + np.array([0.02, 0.02, 0.01, 0.01])
        powers = 1 + (pull > 0.03) - (pull < -0.03)
        return np.hstack([load("threshold").predict(observation[:, :29])[0], powers])

    infos = infos_of(act, 5)
    ran = run_episodes(Pricing((0.02, 0.01), 0.03, 0.5), Task.of(NETWORK, SMALL, 12), [5])
    assert ran.throughput_mbps == pytest.approx([mean(infos, "throughput_mbps")])
    assert infos[-1]["power_db"].min() < 0
    with pytest.raises(ValueError, match="env=env"):
        load("pricing", NETWORK).predict(np.zeros((21, 41)))


def test_the_shipped_baselines_rank_as_they_should():
    names = ["no-relay", "static", "threshold", "pricing"]
    rows = compare(names, NETWORK, episodes=1, slots=80).results
    assert [row.policy for row in sorted(rows, key=lambda row: row.throughput_mbps)] == names
    assert rows[0].offered_mbps == pytest.approx(rows[1].offered_mbps)
    assert [row.sees_more_than_observation for row in rows] == [False, False, False, True]


@pytest.mark.parametrize("sites", [7, 61])
def test_the_shipped_agent_runs_any_number_of_sites(sites):
    task = Task.of(NETWORK, {"sites": sites}, 25)
    agent, rule = (run_episodes(load(name, NETWORK), task, [0]) for name in ("ppo", "hold"))
    assert agent.pair_throughput_mbps.shape == (1, 3 * sites)
    assert agent.throughput_mbps > rule.throughput_mbps


def test_static_is_tuned_in_k_and_in_power(monkeypatch, tmp_path):
    def reward(info):
        off = np.abs(info["k"] - [0.3, 0.35, 0, 0]) + np.abs(info["power_db"] - [-2, -2, -4, -4])
        return -off.sum(axis=-1)

    settings = {"sites": 7, "users": 1, "reward": reward}
    monkeypatch.setattr(tuning, "_COARSE_NETWORK", [(6, 6, 0, 0, 1, 1)])
    monkeypatch.setattr(Task.of.__func__, "__defaults__", (None, 6))  # short episodes
    tune_static(NETWORK, settings, episodes=1, out=tmp_path / "k.npz")
    found = load(tmp_path / "k.npz")
    assert (found.k.tolist(), found.power_db.tolist()) == ([0.3, 0.35, 0, 0], [-2, -4])
    spot, _ = tuning.static_for(Task.of(NETWORK, settings, 1), Static([0.4, 0.45, 0, 0]))
    assert str(spot) == str(found)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--env", NETWORK, "--policy", "oracle"], ["oracle", "no meaning in the network"]),
        (["--env", NETWORK, "--policy", "lookahead"], ["lookahead", "pricing"]),
        (["--env", NETWORK, "--policy", SHIPPED / "ppo-default.npz"], ["is for -v0"]),
        (["--env", "MultihopCell-v2", "--policy", "pricing"], ["pricing", NETWORK]),
        (["--policy", "pricing", "--set", "power_control=false"], ["power_control"]),
        (["--env", "MultihopCell-v2", "--policy", "a.npz"], ["a.npz takes 41", NETWORK]),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(cli, arguments, words):
    write_policy("a.npz", random_agent(24, "multidiscrete"), {})
    assert cli("eval", *arguments).refused(*words)


def test_a_stored_agent_brings_its_network_to_play(cli, tmp_path):
    origin = Task.of(NETWORK, SMALL | {"agent_reward": "priced"}).as_dict()
    write_policy("a.npz", random_agent(24, "multidiscrete"), origin)
    both = ("--policy", "a.npz", "--policy", "no-relay", "--set", "users=5")
    outcome = cli("play", *both, "--slots", 1, "--out", "a.gif")
    assert (outcome.status, "sites=7" in outcome.err, "priced" in outcome.err) == (0, True, False)
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 2


@pytest.mark.parametrize(("env_id", "fields"), [("MultihopCell-v2", {}), (NETWORK, SMALL)])
def test_mean_scores_are_those_of_the_full_run(env_id, fields):
    task = Task.of(env_id, fields | {"reward": lambda info: 1 - info["throughput_mbps"]}, 5)
    policy, seeds = load("threshold", env_id), range(20)
    ran = run_episodes(policy, task, seeds)
    assert mean_scores(policy, task, seeds) == (ran.throughput_mbps.mean(), ran.reward.mean())
