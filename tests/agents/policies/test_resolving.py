"""Which policies a comparison loads, and that they stay apart."""

import copy
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from mhgym.scenarios import ENVIRONMENTS
from mhgym_agents import POLICIES, Policy, compare, load
from mhgym_agents.baselines import Combined, DutyCycle
from mhgym_agents.evaluation.resolving import default_policies, resolve
from mhgym_agents.evaluation.specs import read_specs
from mhgym_agents.policies import registry
from mhgym_agents.policies.task import Task

CELL, ENERGY, CITY = "MultihopCell-v2", "MultihopCellEnergy-v2", "MultihopCity-v2"


def test_with_only_no_policy_is_added_or_tuned():
    work = []
    (plan,) = resolve(
        read_specs(["hold", "table1", "threshold+hold"]),
        ENERGY,
        config={"users": 12},
        only=True,
        progress=lambda *told: work.append(told),
    )
    assert [group.name for group in plan.groups] == ["hold", "table1", "threshold+hold"]
    assert list(plan.baselines) == ["table1"]
    assert work == []
    assert not any("tuned" in note for note in plan.notes)


class Alternating:
    """Raises k twice, and then lowers it once."""

    def reset(self):
        self.slots = []

    def predict(self, observation):
        self.slots.append(1)
        return np.full(4, 2 if len(self.slots) % 3 else 0)


def test_a_policy_joined_to_itself_scores_as_it_does_alone():
    mine = DutyCycle()
    names = ["duty-cycle", "duty-cycle+duty-cycle", "timer", "timer+timer", "random"]
    policies = {name: name for name in (*names, "random+random")} | {"mine": mine}
    policies["nested"] = Combined(Combined(mine, load("hold")), mine)
    rows = compare(policies, ENERGY, episodes=1, slots=20).results
    scores = [(row.consumed_power_w, row.reward) for row in rows]
    assert scores[::2] == scores[1::2]
    assert len(set(scores)) == 4


def test_a_model_joined_to_itself_is_asked_once_in_a_slot(tmp_path, monkeypatch):
    (tmp_path / "counting_model.py").write_text(
        "asked = []\ndef model(observation):\n    asked.append(1)\n    return [1] * 4\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    policy = load("counting_model:model+counting_model:model", CELL)
    asked = __import__("counting_model").asked
    asked.clear()
    policy.predict(np.zeros(29))
    assert asked == [1]


def test_copies_of_a_loaded_model_do_not_share_its_memory():
    loaded = load(Alternating(), CELL)
    sides = copy.copy(loaded), copy.copy(loaded)
    moves = [[side.predict(np.zeros(29))[0][0] for side in sides] for _ in range(3)]
    assert moves == [[2, 2], [2, 2], [0, 0]]


def test_the_released_tuple_of_policies_means_what_a_list_of_them_does():
    def rows(*policies):
        return [r.policy for r in compare(*policies, scenarios=CELL, episodes=1, slots=1).results]

    assert rows(POLICIES) == rows(list(POLICIES)) == list(POLICIES)
    assert "threshold" in rows()


@pytest.mark.parametrize(
    ("env_id", "sleep", "table"),
    [
        (CELL, True, "no-relay always-on duty-cycle timer ppo"),
        (CITY, True, "no-relay always-on duty-cycle timer ppo"),
        (ENERGY, False, "no-relay random table1 hold static threshold lookahead generalist"),
    ],
)
def test_switching_sleep_on_or_off_changes_the_default_table(env_id, sleep, table):
    assert default_policies(Task.of(env_id, {"sleep_control": sleep})) == tuple(table.split())


def test_a_new_id_borrows_shipped_policies_and_says_so(monkeypatch):
    new = replace(ENVIRONMENTS[CITY], env_id="MultihopCity-v3", version=3)
    monkeypatch.setitem(ENVIRONMENTS, new.env_id, new)
    task = Task.of(new.env_id)
    assert default_policies(task) == default_policies(Task.of(CITY))
    assert task.differs_from_shipped  # so its baselines are tuned on the spot
    with pytest.warns(
        UserWarning, match=f"MultihopCity-v3 ships no ppo, so this is that of {CITY}"
    ):
        assert load("ppo", new.env_id).trained_on.env_id == CITY
    (plan,) = resolve(read_specs(["ppo"]), new.env_id, only=True)
    (note,) = plan.notes
    assert note.startswith(f"ppo was trained on {CITY}")
    assert note.endswith("not on MultihopCity-v3.")


def test_a_class_and_a_registry_line_make_a_built_in_policy(monkeypatch):
    class Raises(Policy):
        def moves(self, observations):
            return np.ones((len(observations), 4))

    monkeypatch.setattr("mhgym_agents.policies.rules.Raises", Raises, raising=False)
    entry = registry.BuiltIn("raises every k", "rules:Raises", simple=True)
    monkeypatch.setitem(registry.BUILT_IN, "raises", entry)
    assert load("raises", env=gym.make(CELL)).predict(np.zeros(29))[0].tolist() == [2] * 4
    assert isinstance(resolve(read_specs("hold"), CELL)[0].baselines["raises"], Raises)
