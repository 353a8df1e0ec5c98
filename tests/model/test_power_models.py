"""Power models, against watts that are worked out by hand."""

import gymnasium as gym
import pytest

from mhgym import make_config
from mhgym.config import POWER_MODELS

ID = "MultihopCellEnergy-v2"
FULL_LOAD_W = 2 * 400 + 2 * 80
DOWN, HOLD, UP = ([1] * 4 + [move] * 4 for move in range(3))
OWN = {"static_share": 0.5, "antenna_share": 1, "sleep_modes": [(0.3, 0, 2), (0.1, 3, 20)]}


def played(actions, **fields):
    """For each step with no users: the share of the full load's power, and BS1's state."""
    env = gym.make(ID, users=0, **fields)
    env.reset(seed=0)
    blocks, rows = env.unwrapped.observation_blocks, []
    for action in actions:
        seen, *_, info = env.step(action)
        observed = [float(seen[blocks[name]][0]) for name in ("sleep", "waking")]
        rows.append([info["consumed_power_w"] / FULL_LOAD_W, info["sleep"][0], *observed])
    return [pytest.approx(row, abs=1e-6) for row in rows]


def test_ones_own_numbers_decide_the_watts_the_waking_and_the_observation():
    idle = 0.5 + 0.5 * 0.2
    assert played(
        [HOLD, DOWN, UP, DOWN, DOWN, UP, DOWN, DOWN, HOLD], power_model=OWN, idle_activity=0.2
    ) == [
        [idle, 0, 0, 0],
        [0.3, 1, 0.5, 0],
        [idle + 2 / 10, 0, 0, 0],  # awake at once, with 2 ms of full load in a slot of 10
        [0.3, 1, 0.5, 0],
        [0.1, 2, 1, 0],
        [0.1 + 20 / 10, 2, 1, 1],
        [0.1, 2, 1, 2 / 3],
        [0.1, 2, 1, 1 / 3],
        [idle, 0, 0, 0],
    ]


def test_a_standalone_cell_has_one_mode_which_pays_for_its_beacon():
    asleep = 0.125 + 0.45 / 20 + 0.875 * 4 / 280
    assert played([DOWN, DOWN, UP, HOLD], power_model="3gpp-standalone") == [
        [asleep, 1, 1, 0],
        [asleep, 1, 1, 0],
        [asleep + 0.045, 1, 1, 1],
        [0.325, 0, 0, 0],
    ]


def test_earth_has_the_published_watts_of_a_macro_station():
    """130 W with no load, 4.7 W more for each of 20 radiated watts, and 75 W asleep."""
    assert played([HOLD, DOWN, UP], power_model="earth", idle_activity=0) == [
        [130 / 224, 0, 0, 0],
        [75 / 224, 1, 1, 0],
        [130 / 224, 0, 0, 0],
    ]
    assert played([HOLD], power_model="earth", idle_activity=1) == [
        [(130 + 4.7 * 20) / 224, 0, 0, 0]
    ]


def test_a_transmitter_with_no_waking_time_serves_in_the_same_slot():
    env = gym.make(ID, power_model="earth", load_range_mbps=20)
    env.reset(seed=0)
    assert [env.step(action)[4]["throughput_mbps"] > 0 for action in (DOWN, UP)] == [False, True]


def test_a_model_comes_back_from_plain_data():
    for model in (OWN, POWER_MODELS["earth"]):
        config = make_config(scenario=ID, power_model=model)
        again = make_config(config.model_dump(mode="json"), scenario=ID)
        assert again.consumption == config.consumption


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("3gp", "power_model must be '3gpp', '3gpp-standalone', 'earth'"),
        (OWN | {"static_share": 0.2}, "0.3 draws more than being awake"),
        (OWN | {"sleep_modes": [(0.1, 0, 0), (0.2, 1, 0)]}, "lightest first"),
        (OWN | {"sleep_modes": [(0.2, 2, 0), (0.1, 1, 0)]}, "fewer waking_slots"),
        (OWN | {"sleep_modes": []}, "sleep_modes must be one or two modes"),
        (OWN | {"sleep_modes": [(0.1, 1.5, 0)]}, "waking_slots must be a whole number"),
        (OWN | {"static_share": 50}, "static_share must be a number from 0 to 1"),
        (OWN | {"static": 0.5}, "did you mean 'static_share'"),
        ({"static_share": 0.5}, "antenna_share is missing"),
    ],
)
def test_a_model_that_makes_no_sense_is_refused_with_the_cause(model, cause):
    with pytest.raises(ValueError, match=cause):
        make_config(scenario=ID, power_model=model)
