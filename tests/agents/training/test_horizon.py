"""Training's horizon follows the power model."""

import pytest

from mhgym_agents.policies.task import Task
from mhgym_agents.training.horizon import with_horizon

CELL = "MultihopCellEnergy-v2"
USUAL = {"gamma": 0.9, "gae_lambda": 0.8, "n_steps": 32, "drop_weight": 2.5, "n_epochs": 3}
SLOW = {"static_share": 0.25, "antenna_share": 0.4, "sleep_modes": [(0.1, 1, 0), (0.0, 20, 0)]}


def fitted(defaults=USUAL, **fields):
    return with_horizon(Task.of(CELL, fields).config, defaults)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"queue_deadline_slots": 40},
        {"power_model": "earth"},
        {"power_model": "3gpp-standalone"},
    ],
)
def test_the_default_model_and_quicker_ones_keep_the_defaults(fields):
    assert fitted(**fields) == USUAL


@pytest.mark.parametrize(
    ("model", "deadline"), [(SLOW, 10), (SLOW, 30), ("earth", 40)], ids=["waking", "both", "data"]
)
def test_a_wait_that_is_four_times_as_long_is_discounted_as_much(model, deadline):
    chosen = fitted(power_model=model, queue_deadline_slots=deadline)
    assert [chosen["gamma"] ** 4, chosen["gae_lambda"] ** 4] == pytest.approx([0.9, 0.8], abs=1e-5)
    assert (chosen["n_steps"], chosen["n_epochs"]) == (128, 3)
    assert chosen["drop_weight"] * chosen["gamma"] ** (deadline - 1) == pytest.approx(1, abs=0.04)


def test_it_adds_no_hyperparameter_that_an_algorithm_lacks():
    assert list(fitted({"gamma": 0.9}, power_model=SLOW)) == ["gamma"]
