"""Numbers and words that must not flatter: A+B, tuned powers, fairness and the references."""

import gymnasium as gym
import numpy as np
import pytest

from mhgym_agents import Comparison, compare, load
from mhgym_agents.baselines import Hold, Static, ThresholdPower
from mhgym_agents.evaluation.notes import policy_notes
from mhgym_agents.evaluation.resolving import default_policies, resolve
from mhgym_agents.evaluation.rollout import run_episodes
from mhgym_agents.evaluation.rule_tuning import search_rule, tune_on_the_spot
from mhgym_agents.evaluation.search import coordinate_search
from mhgym_agents.evaluation.specs import read_specs
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.task import Task

CELL, URBAN, NETWORK = "MultihopCell-v2", "MultihopCellUrban-v2", "MultihopNetwork-v2"
SMALL = {"sites": 7, "users": 8, "classes": [{"rate_mbps": 2.0}]}


@pytest.mark.parametrize(
    ("env_id", "fields"), [(CELL, {"radio": "3gpp"}), (URBAN, {"radio": "paper"})]
)
def test_a_setting_means_the_same_whether_the_id_is_named_or_stored(env_id, fields, tmp_path):
    write_policy(tmp_path / "a.npz", load("ppo", env_id), Task.of(env_id).as_dict())
    specs = read_specs([tmp_path / "a.npz"])
    (stored,) = resolve(specs, None, config=fields, scored=False)
    assert stored.task.config.model_dump() == Task.of(env_id, fields).config.model_dump()
    assert stored.task.config.bandwidth_mhz == (20 if fields["radio"] == "3gpp" else 3.84)


def test_a_plus_b_takes_k_from_a_and_the_powers_from_b(cli, tmp_path):
    write_policy(tmp_path / "a+b.npz", Static([0.9, 0.9, 0, 0], [-2, -6]), {})
    observations = np.random.default_rng(0).random((30, 41))
    for first in ("generalist", "ppo"):
        both = load(f"{first}+a+b.npz", NETWORK).predict(observations)[0]
        assert np.array_equal(both[:, :4], load(first, NETWORK).predict(observations)[0][:, :4])
        assert np.array_equal(both[:, 4:], load("a+b.npz").predict(observations)[0][:, 4:])
    assert cli("eval", "--env", NETWORK, "--policy", "no-relay+ppo").refused("no-relay does what")
    assert cli("eval", "--env", NETWORK, "--policy", "ppo+prcing").refused("'prcing'")
    assert cli("eval", "--env", CELL, "--policy", "ppo+pricing").refused("as pricing controls")


def test_a_plus_b_gets_the_tuned_parts_and_their_marks():
    names = ["threshold-power", "threshold+threshold-power", "static", "static+static"]
    comparison = compare([*names, "hold+pricing"], NETWORK, config=SMALL, episodes=1, slots=6)
    rule, same, static, twice, priced = comparison.results
    assert (rule.episodes_mbps, static.episodes_mbps) == (same.episodes_mbps, twice.episodes_mbps)
    assert (same.sees_more_than_observation, priced.sees_more_than_observation) == (False, True)
    assert "threshold-power was tuned on the spot" in comparison.table(explain=True)
    assert "leaves out-of-band forwarding out" in comparison.table(explain=True)


def test_constant_powers_make_the_networks_best_baseline():
    (threshold,) = compare("threshold", NETWORK, episodes=1, slots=40).results
    assert threshold.best_baseline == "threshold-power"
    assert threshold.over_best < 0.99


def test_tuning_finds_planted_powers():
    def reward(info):
        return -np.abs(info["power_db"] - [-2, -2, -4, -4]).sum(axis=-1)

    task = Task.of(NETWORK, {"sites": 7, "users": 1, "reward": reward}, 3)
    planted = {"bs_db": -2, "relay_db": -4}
    assert search_rule(ThresholdPower(), task, 1).policy.parameters == planted
    assert tune_on_the_spot(ThresholdPower(), task).parameters == planted


def test_the_search_crosses_a_plateau():
    def score(point):
        return (point["x"] >= 4) - abs(point["y"] - point["x"] // 4)

    found = coordinate_search({"x": range(9), "y": range(3)}, {"x": 0, "y": 1}, score)
    assert found == {"x": 4, "y": 1}


def test_only_no_relay_gets_its_footnote(tmp_path):
    class Genie(Hold):
        playable = False

    text = compare([Genie()], CELL, episodes=1, slots=1).table(explain=True)
    assert ("Genie (reference)" in text, "relays switched off" in text) == (True, False)
    compare({"bare": "no-relay"}, CELL, episodes=1, slots=1).save(tmp_path)
    assert "bare: the same users with the relays switched off" in Comparison.load(tmp_path).table(
        explain=True
    )


def jain(values):
    return np.sum(values) ** 2 / (len(values) * np.sum(np.square(values)))


@pytest.mark.parametrize(("env_id", "fields"), [(CELL, {}), (NETWORK, SMALL)])
def test_fairness_is_that_of_all_users_and_of_all_flows(env_id, fields):
    env, slots, flows = gym.make(env_id, **fields).unwrapped, [], {}
    observation, _ = env.reset(seed=4)
    for step in range(9):
        if step:
            observation, *_ = env.step(Hold().predict(observation)[0])
        slot = env.snapshot()
        served = slot.demand_mbps * (slot.route >= 0)
        slots.append(jain(served))
        for user, got, wanted in zip(slot.user_id, served, slot.demand_mbps, strict=True):
            flows[user] = flows.get(user, 0) + np.array([got, wanted])
    ran = run_episodes(Hold(), Task.of(env_id, fields, 8), [4])
    assert ran.means["fairness"] == pytest.approx([np.mean(slots[1:])])
    assert ran.flow_fairness == pytest.approx([jain([a / b for a, b in flows.values()])])


def test_no_k_beats_the_oracle_and_stays_below_the_bound():
    comparison = compare(["oracle", "no-k"], CELL, episodes=4, slots=30)
    oracle, free = comparison.results
    assert oracle.throughput_mbps < free.throughput_mbps < free.bound_mbps
    assert "no-k: a scheduler" in comparison.table(explain=True)
    with pytest.raises(ValueError, match="no-k replaces the scheduler"):
        load("no-k", CELL)


def test_no_part_of_a_combined_name_is_dropped_in_silence():
    with pytest.raises(ValueError, match="more than two parts"):
        load("threshold+pricing+hold", NETWORK)
    rows = [
        (name, [load(name, NETWORK)]) for name in ("threshold-power+hold", "ppo+threshold-power")
    ]
    assert policy_notes(Task.of(NETWORK), rows) == [
        "threshold-power+hold takes only k from threshold-power, so threshold-power's moves of "
        "power are not used."
    ]


def test_data_that_still_waits_at_the_end_gets_a_note():
    def notes(slots):
        comparison = compare(["duty-cycle"], "MultihopCellEnergy-v2", episodes=2, slots=slots)
        return [note for note in comparison.notes if "still waits" in note]

    assert notes(14)
    assert not notes(205)


def test_the_energy_cell_without_sleep_leaves_its_agent_out():
    task = Task.of("MultihopCellEnergy-v2", {"sleep_control": False})
    assert "ppo" not in default_policies(task)
    assert load("ppo", task.env_id).unsuitable_for(task).endswith("with sleep_control=True")
