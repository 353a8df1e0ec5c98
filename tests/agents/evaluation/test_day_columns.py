"""The columns of a day in a city, against the same episodes played by hand."""

import json

import gymnasium as gym
import numpy as np
import pytest

from mhgym_agents import Policy, compare
from mhgym_agents.output import timeline

ID, SMALL = "MultihopCityDay-v2", {"sites": 4, "users": 6}


class RelaysAndBS1OffAtNight(Policy):
    reads, writes = ("load",), ("sleep",)

    def moves(self, observations):
        return np.where(observations[:, :1] < 0.3, [-1.0, 1, -1, -1], 1.0)


def test_the_days_figures_lead_the_table():
    comparison = compare([RelaysAndBS1OffAtNight()], ID, config=SMALL, episodes=2, only=True)
    env, kwh, by_hour = gym.make(ID, **SMALL).unwrapped, 0.0, np.zeros((2, 24))
    for seed in comparison.episode_seeds:
        seen = env.reset(seed=seed)[0]
        for _ in range(144):
            moves = RelaysAndBS1OffAtNight().moves(seen[:, env.observation_blocks["load"]])
            seen, *_, info = env.step(moves.astype(int) + 1)
            kwh += info["pair_consumed_power_w"].sum() / 1000 / 6  # for ten minutes
            by_hour[:, int(env.snapshot().hour)] += info["unserved_mbps"], info["offered_mbps"]
    (result,) = comparison.results
    assert result.kwh_per_day == pytest.approx(kwh / 2)
    assert result.switches_per_day == pytest.approx(2 * 3 / 4)
    assert result.hourly_unserved_share == pytest.approx(by_hour[0] / by_hour[1])
    assert result.worst_hour_unserved_share == pytest.approx(max(by_hour[0] / by_hour[1]))
    assert result.blocked_share == pytest.approx(by_hour[0].sum() / by_hour[1].sum())
    legends = [
        [text.get_text() for text in each.texts] for each in timeline.draw(comparison).legends
    ]
    assert ["awake", "asleep"] in legends
    heading = comparison.table().splitlines()[1]
    assert " ".join(heading.split()).startswith("policy kWh a day unserved worst hour switches")


def test_part_of_a_day_gives_no_daily_figure():
    comparison = compare(
        [RelaysAndBS1OffAtNight()], ID, config=SMALL, episodes=1, slots=6, only=True
    )
    assert comparison.results[0].kwh_per_day is None
    assert any("no whole days of 144 slots" in note for note in comparison.notes)


def test_a_reward_of_ones_own_leaves_the_watts_to_the_power_model():
    own = {"reward": lambda info: info["throughput_mbps"]}
    notes = compare(
        ["hold"], "MultihopCellEnergy-v2", config=own, episodes=1, slots=5, only=True
    ).notes
    assert any("watts are still those of the power model" in note for note in notes)


def test_a_power_model_and_a_load_can_be_given_on_the_command_line(cli):
    model = "power_model={static_share=0.5, antenna_share=0, sleep_modes=[[0.1, 0, 0]]}"
    arguments = ["--env", "MultihopCellEnergy-v2", "--set", model, "--set", "users=0"]
    arguments += ["--load-profile", "1,0.5", "--policy", "hold", "--only", "--slots", 2, "--json"]
    (row,) = json.loads(cli("eval", *arguments).out)["results"]
    assert row["consumed_power_w"] == pytest.approx(960 * (0.5 + 0.5 * 0.1))
    assert row["changed_settings"]["load_profile"] == [1, 0.5]


def test_an_agent_that_learned_other_sleep_modes_gets_a_note():
    options = {"config": {"power_model": "earth"}, "episodes": 1, "slots": 2, "only": True}
    notes = compare(["ppo"], "MultihopCellEnergy-v2", **options).notes
    assert any("has one sleep mode that wakes in 0 slots" in note for note in notes)


def test_a_day_beside_another_id_is_paired_on_its_own_length(tmp_path):
    (day := tmp_path / "day.toml").write_text(f'base = "{ID}"\nsites = 3\nusers = 2')
    earlier = compare(["always-on"], ["MultihopCellEnergy-v2", day], episodes=1, only=True)
    again = compare(["always-on"], against=earlier, only=True)
    assert [row.episode_slots for row in again.results] == [[200], [144]]
    assert [row.against["stored always-on"].reward for row in again.results] == [0, 0]
