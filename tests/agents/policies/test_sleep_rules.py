"""The baselines for sleep, on cases worked by hand and against plain loops."""

import gymnasium as gym
import numpy as np
import pytest

from mhgym_agents import Comparison, compare, load, tune_rule
from mhgym_agents.baselines import AlwaysOn, DutyCycle, Timer
from mhgym_agents.evaluation.rollout import run_episodes
from mhgym_agents.evaluation.rule_tuning import tune_on_the_spot, typical_seeds
from mhgym_agents.policies.task import Task

CELL, NETWORK = "MultihopCellEnergy-v2", "MultihopNetworkEnergy-v2"


def modes(policy, slots, **fields):
    return run_episodes(policy, Task.of(CELL, fields, slots), [0]).curves["sleep"]


@pytest.mark.parametrize(
    ("rule", "cycle"),
    [
        (DutyCycle(awake_slots=2, asleep_slots=3), [0, 0, 1, 1, 1]),
        (DutyCycle(awake_slots=1, asleep_slots=8, deep=1), [0, 1, 2, 2, 2, 2, 2, 2, 2]),
        (DutyCycle(awake_slots=1, asleep_slots=4, deep=1), [0, 1, 1, 1, 1]),
        (DutyCycle(awake_slots=1, asleep_slots=0), [0]),
    ],
)
def test_a_duty_cycle_follows_its_clock(rule, cycle):
    assert modes(rule, 3 * len(cycle)).T.tolist() == [3 * cycle] * 4


def model(*waking_slots):
    modes = [(0.1, slots, 0) for slots in waking_slots]
    return {"static_share": 0.25, "antenna_share": 0.4, "sleep_modes": modes}


@pytest.mark.parametrize(
    ("waking_slots", "cycle"),
    [
        ((0,), [0, 1, 1, 1, 1, 1, 1]),
        ((4,), [0, 1, 1, 1, 1, 1, 1]),
        ((0, 3), [0, 1, 2, 2, 2, 2, 2]),
        ((2, 5), [0, 1, 1, 1, 1, 1, 1]),
        ((6,), [0] * 7),
    ],
)
def test_a_duty_cycle_keeps_its_clock_under_any_waking_times(waking_slots, cycle):
    rule = DutyCycle(awake_slots=1, asleep_slots=6, deep=1)
    assert modes(rule, 21, power_model=model(*waking_slots)).T.tolist() == [3 * cycle] * 4


@pytest.mark.parametrize("waking_slots", [(0,), (3,), (0, 0), (2, 4)])
def test_the_timers_relay_is_awake_with_its_base_station(waking_slots):
    """This relay always has enough to send, and sleeps deeply only if its base station does."""
    timer = Timer(relay_busy_arrivals=-1, relay_deep_arrivals=0, deep_arrivals=1, idle_age=0.35)
    fields = {"power_model": model(*waking_slots), "load_range_mbps": (3, 3)}
    asleep = modes(timer, 60, **fields) > 0
    assert np.diff(asleep[:, :2], axis=0).sum() > 10
    assert asleep[:, 2:].tolist() == asleep[:, :2].tolist()


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_a_rule_takes_the_power_model_of_its_environment(mode):
    envs = gym.make_vec(CELL, 2, mode, power_model="earth")
    assert Timer().power_model.waking_slots == (0, 1, 5)
    assert load(Timer(), env=envs).power_model.waking_slots == (0, 0)
    assert (
        Timer().shipped_for(Task.of(CELL, {"power_model": model(7)})).power_model.waking_scale == 7
    )


def test_with_one_mode_tuning_skips_only_parameters_without_effect():
    timer = Timer().shipped_for(Task.of(CELL, {"power_model": "3gpp-standalone"}))
    skipped = Timer.choices.keys() - timer.choices.keys()
    assert "deep_urgency" in skipped
    lowest, highest = (
        modes(Timer(**{n: Timer.choices[n][end] for n in skipped}), 60, power_model=model(1))
        for end in (0, -1)
    )
    assert lowest.tolist() == highest.tolist()


def test_without_traffic_the_timer_sleeps_after_its_idle_slots():
    timer = Timer(idle_slots=3, deep_slots=6)
    station = modes(timer, 8, users=0, load_range_mbps=None)[:, 0]
    assert station.tolist() == [0, 0, 1, 1, 1, 2, 2, 2]


def test_the_timer_wakes_in_time_for_the_deadline():
    light = Task.of(CELL, {"load_range_mbps": (2, 2)}, 100)
    timer = Timer(deep_arrivals=1, deep_urgency=0.3, least_backlog=0)
    sleeping, awake = (run_episodes(each, light, range(4)) for each in (timer, AlwaysOn()))
    assert sleeping.throughput_mbps.mean() > 0.9 * awake.throughput_mbps.mean()
    assert (sleeping.means["consumed_power_w"] < 0.6 * awake.means["consumed_power_w"]).all()


def test_a_new_episode_restarts_only_its_own_count():
    rule, seen = DutyCycle(awake_slots=2, asleep_slots=4), np.zeros((2, 45))
    rule.predict(seen), rule.predict(seen)
    assert rule.predict(seen, episode_start=[True, False])[0][:, 4].tolist() == [2, 0]


@pytest.mark.parametrize(("env_id", "fields"), [(CELL, {}), (NETWORK, {"sites": 7})])
def test_the_timer_scores_as_in_a_loop(env_id, fields):
    env = gym.make(env_id, **fields)
    policy, rewards = load(load("timer", env_id), env=env), []
    observation, _ = env.reset(seed=1)
    for _ in range(30):
        observation, reward, *_ = env.step(policy.predict(observation)[0])
        rewards.append(reward)
    ran = run_episodes(load("timer", env_id), Task.of(env_id, fields, 30), [1])
    assert ran.reward == pytest.approx([np.mean(rewards)])


def test_the_table_leads_with_the_reward_and_the_saving(tmp_path):
    names = ["always-on", "duty-cycle", "timer", "no-relay", "threshold+timer", "threshold"]
    comparison = compare(names, CELL, episodes=12, slots=100)
    awake, clock, timer, alone, mixed, threshold = comparison.results
    assert comparison.table(explain=True).splitlines()[1].split()[:12] == [
        *("policy", "reward", "reward", "vs", "timer", "consumed", "W", "saving", "dropped"),
        *("delay", "p95", "Mb/s"),
    ]
    assert timer.reward > max(awake.reward, clock.reward, alone.reward)
    assert timer.best_baseline == "timer"
    assert timer.throughput_mbps < awake.throughput_mbps  # so the reward picks the best baseline
    assert timer.reward == pytest.approx(timer.throughput_mbps - 0.005 * timer.consumed_power_w)
    assert timer.saving_share == pytest.approx(1 - timer.consumed_power_w / awake.consumed_power_w)
    assert timer.saving_interval[0] < timer.saving_share < timer.saving_interval[1]
    assert min(alone.saving_share, mixed.saving_share) > 0.1 > 0 > threshold.saving_share
    assert (threshold.aims_at_throughput, timer.aims_at_throughput) == (True, False)
    comparison.save(tmp_path)
    assert Comparison.load(tmp_path) == comparison


def test_the_timer_is_tuned_again_for_another_price(monkeypatch):
    monkeypatch.setattr(Timer, "choices", {"busy_arrivals": (0.0, 100.0)})
    free = Task.of(CELL, {"energy_price": 0, "users": 200}, 30)
    shipped = load("timer", CELL)
    tuned = tune_on_the_spot(shipped, free)
    assert shipped.busy_arrivals > tuned.busy_arrivals == 0  # with free energy it never sleeps


def test_a_tuned_file_stands_for_its_baseline(cli, monkeypatch):
    monkeypatch.setattr(Timer, "choices", {"idle_slots": (1, 2)})
    monkeypatch.setattr(Timer, "starts", ())
    assert cli("tune", "--env", CELL, "--episodes", 1).status == 0
    stored = load("timer.npz")
    assert stored.parameters == tune_rule("timer", CELL, episodes=1).policy.parameters
    comparison = compare("timer", episodes=1, slots=20, static="timer.npz")
    (row,), seeds = comparison.results, comparison.episode_seeds
    assert row.episodes_reward == run_episodes(stored, Task.of(CELL, slots=20), seeds).reward
    assert cli("tune", "--env", CELL, "--policy", "hold").refused("hold has nothing to tune")
    assert cli("eval", "--env", "MultihopCell-v2", "--policy", "timer").refused("sleep_control")


def test_tuning_episodes_are_spread_over_the_loads():
    task = Task.of(CELL, slots=40)
    loads = run_episodes(AlwaysOn(), task, typical_seeds(task, 16, 0)).means["arrived_mbps"]
    assert np.log(np.sort(loads)) == pytest.approx(np.linspace(np.log(2), np.log(30), 16), abs=0.5)
