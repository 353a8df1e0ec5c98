"""Policies for the PettingZoo environment: one shared, or one for each agent."""

import json

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.utils import BaseParallelWrapper
from stable_baselines3.common.vec_env import VecNormalize

from mhgym.multiagent import AGENTS, parallel_env
from mhgym_agents import load
from own_models import SEEDS, SLOTS, V0, V1, bare, bare_loop, score, scored, tiny, vectorised


class Seat(gym.Env):
    """One agent's view, while the others hold."""

    def __init__(self, agents, agent="bs_1"):
        self.agents, self.agent = agents, agent
        self.observation_space = agents.observation_space(agent)
        self.action_space = agents.action_space(agent)

    def reset(self, *, seed=None, options=None):
        return self.agents.reset(seed=seed)[0][self.agent], {}

    def step(self, action):
        actions = dict.fromkeys(AGENTS, np.ones_like(action)) | {self.agent: action}
        return tuple(part[self.agent] for part in self.agents.step(actions))


def agents(env_id=V1, **fields):
    return parallel_env(scenario=env_id, max_cycles=SLOTS, **fields)


def own_loop(models, env):
    means = []
    for seed in SEEDS:
        seen, states, served = env.reset(seed=seed)[0], dict.fromkeys(AGENTS), []
        while env.agents:
            actions = {}
            for agent, model in models.items():
                if normaliser := model.get_vec_normalize_env():
                    seen[agent] = normaliser.normalize_obs(seen[agent])
                actions[agent], states[agent] = model.predict(
                    seen[agent], states[agent], deterministic=True
                )
            seen, rewards, *_ = env.step(actions)
            served.append(rewards["bs_1"])
        means.append(np.mean(served))
    return means


@pytest.mark.parametrize(
    ("algorithm", "action_type", "env_id"),
    [("DQN", "discrete", V0), ("RecurrentPPO", "multidiscrete", V1), ("SAC", "continuous", V1)],
)
@pytest.mark.filterwarnings("ignore:.*is normalised by")
def test_one_model_shared_by_all(algorithm, action_type, env_id, tmp_path):
    env = agents(env_id, action_type=action_type)
    model = tiny(algorithm, VecNormalize(vectorised(Seat(env))))
    model.save(path := tmp_path / "shared.zip")
    model.env.save(tmp_path / "vecnormalize.pkl")
    expected = own_loop(dict.fromkeys(AGENTS, model), env)
    comparison = scored({"object": model, "zip": path})
    for result in comparison.results:
        assert result.episodes_mbps == pytest.approx(expected, rel=1e-5)
    assert any("each of the four agents" in note for note in comparison.notes)
    single = bare(env_id, action_type=action_type)
    with pytest.warns(UserWarning, match="each of the four agents"):
        policy = load(path, env=single)
    assert bare_loop(policy, single) == pytest.approx(expected, rel=1e-5)


def test_one_model_for_each(cli, tmp_path):
    models = {}
    (tmp_path / "team").mkdir()
    for seed, agent in enumerate(AGENTS):
        seat = VecNormalize(vectorised(Seat(agents(), agent)))
        models[agent] = tiny(("PPO", "DQN")[seed % 2], seat, seed=seed)
        models[agent].save(tmp_path / "team" / f"{agent}.zip")
        seat.save(tmp_path / "team" / f"{agent}.pkl")
    expected = own_loop(models, agents())
    assert expected != pytest.approx(
        own_loop(dict(zip(AGENTS[::-1], models.values(), strict=True)), agents())
    )
    backwards = dict(reversed(models.items()))
    assert score(backwards) == scored(models).results[0].episodes_mbps == pytest.approx(expected)
    for spec in ("team", "team/{agent}.zip", "team/*.zip"):
        status, out, err = cli(
            "eval", "--json", "--episodes", 2, "--slots", SLOTS, "--policy", spec
        )
        assert status == 0, err
        (result,) = json.loads(out)["results"]
        assert (result["env_id"], result["episodes_mbps"]) == (V1, pytest.approx(expected))
    (tmp_path / "team" / "relay_2.zip").unlink()
    assert cli("eval", "--policy", "team").refused("relay_2.zip")
    with pytest.raises(ValueError, match="for each of bs_1, bs_2, relay_1, relay_2"):
        score({"bs_1": models["bs_1"]})


def test_functions_of_an_agents_own_observation():
    def by_name(agent, observation):
        assert observation.shape == (9,)
        return 2 if agent == "bs_2" else 0

    expected = score(lambda observation: [0, 2, 0, 0])
    assert score(by_name) == expected
    assert score({a: lambda seen, a=a: by_name(a, seen) for a in AGENTS}) == expected
    with pytest.raises(ValueError, match="the action must be"):
        score(lambda observation: 1)


def test_a_shared_object_has_a_state_for_each_agent():
    class RaisesTwice:
        observation_space, action_space = agents().observation_space("bs_1"), gym.spaces.Discrete(3)

        def reset(self):
            self.slot = 0

        def predict(self, observation):
            self.slot += 1
            return 2 if self.slot <= 2 else 1

    assert score(RaisesTwice()) == score({agent: RaisesTwice() for agent in AGENTS})


class Numbered(BaseParallelWrapper):
    """Tells a shared model which agent it is."""

    def observation_space(self, agent):
        return gym.spaces.Box(0, 1, (13,))

    def _numbered(self, observations):
        marks = dict(zip(AGENTS, np.eye(4, dtype=np.float32), strict=True))
        return {agent: np.append(seen, marks[agent]) for agent, seen in observations.items()}

    def reset(self, seed=None, options=None):
        observations, infos = self.env.reset(seed=seed)
        return self._numbered(observations), infos

    def step(self, actions):
        observations, *rest = self.env.step(actions)
        return self._numbered(observations), *rest


def test_pettingzoo_wrappers():
    model = tiny("PPO", Seat(Numbered(agents())))
    with pytest.raises(ValueError, match=r"\(13,\).*--wrappers"):
        score(model)
    expected = own_loop(dict.fromkeys(AGENTS, model), Numbered(agents()))
    assert score(model, wrappers=Numbered) == pytest.approx(expected)
    with pytest.raises(ValueError, match="not a ParallelEnv; leave out"):
        score(model, wrappers=lambda env: vectorised(Seat(Numbered(env))))
