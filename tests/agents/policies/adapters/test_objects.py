"""Functions, objects with `predict`, and PyTorch modules."""

import json
import sys
import threading

import numpy as np
import pytest
import torch

from mhgym_agents import load
from own_models import V0, V1, bare, bare_loop, own_loop, score, scored, tiny

OWN = """
import numpy as np

def function(observation):
    print("chatter")
    return [1, 1, 1, 1]

class Batches:
    def predict(self, observations, state=None, episode_start=None, deterministic=False):
        return np.ones_like(observations[:, :4], int), None

class Counts:
    action_type = "discrete"
    def reset(self):
        self.slot = 0
    def predict(self, observation):
        self.slot += 1
        assert self.slot <= 200
        return 40, None

def wrong(observation):
    return [7, 7]
"""


def test_from_the_command_line(cli, tmp_path):
    (tmp_path / "mine.py").write_text(OWN)
    policies = [
        f"--policy={name}" for name in ("hold", "mine:function", "mine:Batches", "mine:Counts")
    ]
    status, out, err = cli("eval", "--json", "--episodes", 2, *policies)
    assert status == 0, err
    assert len({tuple(result["episodes_mbps"]) for result in json.loads(out)["results"]}) == 1
    assert cli("eval", "--policy", "mine:wrong").refused("mine:wrong", "action must be")
    assert cli("eval", "--policy", "mine:absent").refused("absent")
    torch.save({}, tmp_path / "agent.cleanrl_model")
    assert cli("eval", "--policy", "agent.cleanrl_model").refused("PyTorch", "module:object")


def test_an_object_that_passes_keywords_on_gets_them_all():
    model = tiny("RecurrentPPO", bare())

    class Forwards:
        def predict(self, observation, **options):
            return model.predict(observation, **options)

    assert score(Forwards()) == score(model.policy) == pytest.approx(own_loop(model, bare))


@pytest.mark.parametrize(("size", "env_id"), [(22, V0), (29, V1)])
def test_a_network_gets_the_observation_of_its_width(size, env_id):
    torch.manual_seed(0)
    network = torch.nn.Linear(size, 12, bias=False)

    class Agent:
        def predict(self, observation, *_, **__):
            logits = network(torch.as_tensor(observation) - 0.3)
            return logits.unflatten(-1, (4, 3)).argmax(-1), None

    expected = own_loop(Agent(), lambda: bare(env_id))
    assert score(Agent(), V1) == pytest.approx(expected)
    assert scored([Agent()], None).results[0].env_id == env_id
    with pytest.raises(ValueError, match="give a function from a NumPy observation"):
        score(network)


def test_a_function_of_any_width_plays_either():
    policy = load(lambda observation: np.where(observation[10:14] > 0.2, 2, 0))
    for env_id in (V0, V1):
        assert bare_loop(policy, bare(env_id)) == pytest.approx(score(policy, env_id))


@pytest.mark.filterwarnings("ignore::mhgym.scenarios.OldVersionWarning")
def test_a_function_is_not_scored_on_an_old_id_in_silence():
    notes = scored([lambda observation: [1] * 4], None).notes
    assert any("does not record its scenario" in note for note in notes)


class Sweeps:
    """It raises every k for three slots, and then lowers them."""

    def __init__(self):
        self.seen = []

    def reset(self):
        self.seen.clear()

    def predict(self, observation):
        self.seen.append(observation)
        return [2 if len(self.seen) <= 3 else 0] * 4


@pytest.mark.parametrize("wrappers", [None, lambda env: env])
def test_a_stateful_object_has_a_state_for_each_row(wrappers):
    policy, observations = load(Sweeps(), V1, wrappers=wrappers), np.zeros((3, 29))
    restarts = {2: [False, True, False], 4: [True, False, False]}
    chosen = [policy.predict(observations, None, restarts.get(slot))[0][:, 0] for slot in range(6)]
    assert np.transpose(chosen).tolist() == [
        [2, 2, 2, 0, 2, 2],
        [2, 2, 2, 2, 2, 0],
        [2, 2, 2, 0, 0, 0],
    ]


def test_a_state_that_cannot_be_copied_is_not_shared():
    sweeps = Sweeps()
    sweeps.lock = threading.Lock()
    assert score(sweeps) == score(Sweeps())
    with pytest.raises(ValueError, match="needs its own copy"):
        load(sweeps, V1).predict(np.zeros((2, 29)))


@pytest.mark.parametrize("script", [True, False])
@pytest.mark.parametrize("adds_itself", [True, False])
def test_loading_by_name_leaves_the_import_path_alone(script, adds_itself, tmp_path, monkeypatch):
    folder = str(tmp_path)
    addition = f"import sys; sys.path.insert(0, {folder!r})" * adds_itself
    (tmp_path / "named.py").write_text(f"{addition}\ndef f(observation): return [1] * 4")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [folder] * script + sys.path)
    expected = [folder] * adds_itself + sys.path
    load("named:f", V1)
    del sys.modules["named"]
    assert sys.path == expected


def test_a_model_named_as_it_was_saved_is_pointed_out(cli, tmp_path):
    model = tiny("PPO", bare(), steps=0)
    for name in ("agent", "hold"):
        model.save(tmp_path / name)
    assert cli("eval", "--policy", "agent").refused("did you mean agent.zip")
    assert cli("eval", "--policy", ".").refused("such as agent.zip")
    with pytest.warns(UserWarning, match=r"built-in policy.*hold\.zip"):
        load("hold")
