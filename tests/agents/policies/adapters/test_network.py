"""Users' models in the network, against a plain loop."""

import json
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation, FrameStackObservation
from pettingzoo import ParallelEnv
from pettingzoo.utils import BaseParallelWrapper
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnvWrapper, VecFrameStack, VecNormalize

from mhgym.description import NETWORK as DESCRIPTION
from mhgym.multiagent import parallel_env
from mhgym_agents import FlattenAction, MultihopNetworkVecEnv, compare, load
from mhgym_agents.loading import SHIPPED
from own_models import ALGORITHMS, SEEDS, V2, bare, bare_loop, own_loop, tiny, vectorised

NETWORK, SLOTS = "MultihopNetwork-v2", 6
SMALL, PAIRS = {"sites": 7, "users": 20}, 21
K, UNSERVED, HARM = map(DESCRIPTION.observation_blocks.get, ("k", "unserved", "harm"))
STATIC = SHIPPED / f"static-{V2}.npz"  # so that none is tuned for the changed settings


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def networks(count=1, **fields):
    return MultihopNetworkVecEnv(count, SMALL | fields, scenario=NETWORK, max_episode_steps=SLOTS)


def scored(policies, config=(), **options):
    options |= {"episodes": len(SEEDS), "slots": SLOTS, "static": STATIC}
    return compare(policies, NETWORK, config=SMALL | dict(config), **options)


def score(policy, **options):
    return scored({"mine": policy}, **options).results[0].episodes_mbps


def vec_loop(model, make_env):
    means = []
    for seed in SEEDS:
        env = make_env()
        env.seed(seed)
        observations, state, done, served = env.reset(), None, np.ones(PAIRS, bool), []
        for _ in range(SLOTS):
            actions, state = model.predict(observations, state, done, deterministic=True)
            observations, _, done, infos = env.step(actions)
            served += [info["throughput_mbps"] for info in infos]
        means.append(np.mean(served))
    return means


def gym_loop(start, **fields):
    """`start()` gives a function from the (pairs, 41) observation to the action."""
    env, means = gym.make(NETWORK, **SMALL, **fields), []
    for seed in SEEDS:
        observation, act, served = env.reset(seed=seed)[0], start(), []
        for _ in range(SLOTS):
            observation, *_, info = env.step(np.array(act(observation)))
            served.append(info["throughput_mbps"])
        means.append(np.mean(served))
    return means


class LessTheMean(VecEnvWrapper):
    """Each pair's observation depends on those of the others."""

    def reset(self):
        return self._centred(self.venv.reset())

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return self._centred(observations), *rest

    def _centred(self, observations):
        rows = observations.reshape(-1, PAIRS, 41)
        return (0.5 + (rows - rows.mean(axis=1, keepdims=True)) / 2).reshape(-1, 41)


def stacked(env):
    return VecFrameStack(env, 2)


@pytest.mark.filterwarnings("ignore:.*is normalised by")
@pytest.mark.parametrize(
    ("algorithm", "normalised", "wrap", "fields"),
    [
        ("PPO", False, None, {}),
        ("PPO", True, stacked, {}),
        ("PPO", False, LessTheMean, {}),
        ("RecurrentPPO", True, None, {}),
        ("RecurrentPPO", False, stacked, {"power_control": False}),
        ("SAC", True, None, {}),
        ("DQN", False, None, {}),
    ],
)
def test_a_shared_model_scores_as_in_its_owners_loop(algorithm, normalised, wrap, fields):
    own = fields | {"action_type": ALGORITHMS[algorithm][1]}

    def make(count=1, statistics=lambda env: VecNormalize.load("vecnormalize.pkl", env)):
        env = networks(count, **own)
        if normalised:
            env = statistics(env)
            env.training = count > 1
        return wrap(env) if wrap else env

    model = tiny(algorithm, make(2, VecNormalize))
    model.save("model.zip")
    if normalised:
        model.get_vec_normalize_env().save("vecnormalize.pkl")
    expected = vec_loop(model, make)
    both = {"object": model, "zip": "model.zip"}
    for result in scored(both, fields, wrappers={"zip": wrap} if wrap else None).results:
        assert result.episodes_mbps == pytest.approx(expected, rel=1e-5), result.policy
    policy = load("model.zip", env=networks(**own), wrappers=wrap)
    assert vec_loop(policy, lambda: networks(**own)) == pytest.approx(expected, rel=1e-5)


def quieter(observation):
    return [
        *np.where(observation[K] < 0.2, 2, 1),
        *(observation[HARM] < 0.05) * 2,
    ]


def test_functions_of_a_pair_and_of_all_pairs():
    def by_name(agent, observation):
        return quieter(observation) if agent in ("pair_2", "pair_20") else [0] * 8

    def central(observations):
        loud = observations[:, HARM] > observations[:, HARM].mean(axis=0)
        return np.hstack([np.ones((len(observations), 4), int), 2 * ~loud])

    expected = [
        gym_loop(lambda: lambda rows: [quieter(row) for row in rows]),
        gym_loop(lambda: lambda rows: [by_name(f"pair_{i}", row) for i, row in enumerate(rows)]),
        gym_loop(lambda: central),
    ]
    results = scored([quieter, by_name, central]).results
    assert [result.episodes_mbps for result in results] == pytest.approx(np.array(expected))
    assert len(np.unique(expected)) == 6


def either(observations):
    """It takes one pair too, which is then never above the average."""
    harm = np.atleast_2d(observations)[:, HARM]
    powers = np.where(harm > harm.mean(axis=0), 0, 2)
    return np.hstack([np.ones_like(powers), powers]).squeeze()


def only_k(observations):
    unserved = np.atleast_2d(observations)[:, UNSERVED]
    return (1 + (unserved > unserved.mean(axis=0))).squeeze()


def declared(function, sees_all_pairs):
    copy = partial(function)
    copy.sees_all_pairs = sees_all_pairs
    return copy


@pytest.mark.parametrize(("function", "fields"), [(either, {}), (only_k, {"power_control": False})])
def test_a_function_that_takes_one_pair_or_all_says_which_or_gets_a_note(function, fields):
    ways = {"silent": function, "no": declared(function, False), "yes": declared(function, True)}
    comparison = scored({"hold": "hold"} | ways)
    hold, silent, no, yes = (result.episodes_mbps for result in comparison.results)
    assert hold == silent == no != yes == pytest.approx(gym_loop(lambda: function, **fields))
    (note,) = (note for note in comparison.notes if "sees_all_pairs = True" in note)
    assert note.startswith("silent is called for each pair on its own")


def test_no_note_for_a_function_that_treats_each_pair_alone_or_acts_at_random():
    generator, env = np.random.default_rng(0), gym.make(NETWORK, **SMALL)
    for function in (
        lambda seen: 2 * (np.concatenate([seen[..., K], seen[..., HARM]], axis=-1) < 0.05),
        lambda seen: generator.integers(3, size=(*seen.shape[:-1], 8)),
        quieter,
    ):
        assert load(function, env=env).score_notes == ()


def test_a_function_of_all_pairs_gets_one_network_of_a_batch_at_a_time():
    envs = gym.make_vec(NETWORK, 3, **SMALL)
    observations, _ = envs.reset(seed=0)
    expected = np.array([either(network) for network in observations])
    policy = load(declared(either, True), env=envs)
    np.testing.assert_equal(
        policy.predict(observations.reshape(-1, 41))[0], expected.reshape(-1, 8)
    )
    np.testing.assert_equal(
        load(declared(either, True), NETWORK).predict(observations)[0], expected
    )
    assert (either(observations.reshape(-1, 41)) != expected.reshape(-1, 8)).any()


def whole(**fields):
    return bare(NETWORK, SLOTS, **SMALL, **fields)


def flat(env):
    return FlattenObservation(FlattenAction(env))


def stack(env):
    return FrameStackObservation(FlattenAction(env), 2)


@pytest.mark.filterwarnings("ignore:.*is normalised by")
@pytest.mark.parametrize(
    ("wrap", "fields", "given"),
    [
        (FlattenAction, {}, None),
        (flat, {"power_control": False}, None),
        (lambda env: env, {"action_type": "continuous"}, None),
        (lambda env: env, {"action_type": "discrete", "power_control": False}, None),
        (stack, {}, stack),
    ],
)
def test_one_central_agent_scores_as_in_its_owners_loop(wrap, fields, given):
    model = tiny("PPO", VecNormalize(vectorised(wrap(whole(**fields)))))
    model.save("model.zip")
    model.env.save("vecnormalize.pkl")
    model.env.training = False
    expected = own_loop(model, lambda: model.env)
    both = {"object": model, "zip": "model.zip"}
    for result in scored(both, fields, wrappers=given and {"zip": given}).results:
        assert result.episodes_mbps == pytest.approx(expected, rel=1e-5), result.policy
    policy = load("model.zip", env=whole(**fields), wrappers=given)
    assert bare_loop(policy, whole(**fields)) == pytest.approx(expected, rel=1e-5)


def test_a_central_agent_is_refused_on_a_network_of_another_size(cli):
    model = tiny("PPO", FlattenAction(whole()), steps=0)
    model.save("central.zip")
    for named in (["--env", NETWORK], []):
        outcome = cli("eval", "--policy", "central.zip", *named)
        assert outcome.refused("controls a whole network", "57 pairs", "(21, 41)", "sites")
    with pytest.raises(ValueError, match="controls a whole network"):
        score(model, config={"sites": 19})
    with pytest.raises(ValueError, match="whole network of 21 pairs, but was given 57"):
        load("central.zip", env=whole()).predict(np.zeros((57, 41)))


class Doubled(BaseParallelWrapper):
    """A PettingZoo wrapper, which takes no other environment, as SuperSuit's do."""

    def __init__(self, env):
        assert isinstance(env, ParallelEnv)
        super().__init__(env)

    def observation_space(self, agent):
        return gym.spaces.Box(0, 1, (82,))

    def _doubled(self, observations):
        return {agent: np.append(seen, 1 - seen) for agent, seen in observations.items()}

    def reset(self, seed=None, options=None):
        observations, infos = self.env.reset(seed=seed)
        return self._doubled(observations), infos

    def step(self, actions):
        observations, *rest = self.env.step(actions)
        return self._doubled(observations), *rest


def test_a_shared_model_behind_pettingzoo_wrappers():
    agents = Doubled(parallel_env(scenario=NETWORK, **SMALL))
    seat = gym.Env()
    seat.observation_space = agents.observation_space("pair_0")
    seat.action_space = agents.action_space("pair_0")
    tiny("PPO", seat, steps=0).save("model.zip")
    model = PPO.load("model.zip")
    expected = gym_loop(
        lambda: lambda rows: model.predict(np.hstack([rows, 1 - rows]), deterministic=True)[0]
    )
    assert score("model.zip", wrappers=Doubled) == pytest.approx(expected)
    with pytest.raises(ValueError, match="not a ParallelEnv; leave out those that convert it"):
        score("model.zip", wrappers=lambda env: Doubled(env) and seat)
    with pytest.raises(ValueError, match=r"\(82,\), float32\), not Box\(0, 1, \(41,\)"):
        score("model.zip", wrappers=lambda env: Doubled(env).env)


def test_the_shipped_ppo_takes_any_number_of_sites_in_silence():
    with warnings.catch_warnings(action="error"):
        load("ppo", env=gym.make(NETWORK, sites=7))
    with pytest.warns(UserWarning, match="env has other settings"):
        load("ppo", env=gym.make(NETWORK, **SMALL))


class Remembers:
    def reset(self):
        self.last = 0

    def predict(self, observation):
        rose, self.last = observation[10:18] > self.last, observation[10:18]
        return 2 * rose


@pytest.mark.parametrize("wrappers", [None, lambda env: env])
def test_an_object_has_a_state_for_each_pair(wrappers):
    def start():
        objects = [Remembers() for _ in range(PAIRS)]
        for each in objects:
            each.reset()
        return lambda rows: [each.predict(row) for each, row in zip(objects, rows, strict=True)]

    assert score(Remembers(), wrappers=wrappers) == pytest.approx(gym_loop(start))


def test_a_cells_model_runs_every_pair_at_full_power():
    def at_full_power(act):
        return gym_loop(lambda: lambda rows: act(rows[:, :29]), power_control=False)

    def function(observation):
        return 2 * (observation[-11:-7] > 0.05)

    model = tiny("PPO", bare(V2))
    comparison = scored([model, function])
    expected = [
        at_full_power(lambda rows: model.predict(rows, deterministic=True)[0]),
        at_full_power(lambda rows: [function(row) for row in rows]),
    ]
    assert [row.episodes_mbps for row in comparison.results] == pytest.approx(np.array(expected))
    assert sum("keeps its full power" in note for note in comparison.notes) == 2

    class Cut(VecEnvWrapper):
        def reset(self):
            return self.venv.reset()[:, :29]

        def step_wait(self):
            observations, *rest = self.venv.step_wait()
            return observations[:, :29], *rest

    model = tiny("RecurrentPPO", stacked(vectorised(bare(V2))))
    space = bare(V2).observation_space
    expected = vec_loop(model, lambda: stacked(Cut(networks(power_control=False), space)))
    assert score(model) == pytest.approx(expected)


def test_from_the_command_line(cli):
    model = tiny("PPO", networks())
    model.save("model.zip")
    static = SHIPPED / f"static-{NETWORK}.npz"
    short = ["--episodes=2", f"--slots={SLOTS}", f"--static={static}", "--policy=model.zip"]
    short += [f"--set={name}={value}" for name, value in SMALL.items()]
    for named in (["--env", NETWORK], []):
        status, out, err = cli("eval", "--json", *short, *named)
        assert status == 0, err
        (result,) = json.loads(out)["results"]
        assert result["episodes_mbps"] == pytest.approx(vec_loop(model, networks))
    assert cli("eval", "--env", V2, "--policy", "model.zip").refused("41", NETWORK)


def test_what_cannot_be_scored_is_refused_with_the_reason():
    model = tiny("PPO", networks(), steps=0)
    with pytest.raises(ValueError, match=r"its actions are MultiDiscrete\(\[3( 3){7}\]\)"):
        score(model, config={"power_control": False})
    with pytest.raises(ValueError, match="wrappers get a VecEnv"):
        score(model, wrappers=gym.wrappers.TimeAwareObservation)
    with pytest.raises(ValueError, match=r"another size.*wrappers="):
        score(tiny("PPO", stacked(networks()), steps=0), config={"sites": 19})
    of_a_cell = declared(only_k, True)
    of_a_cell.observation_size = 29
    with pytest.raises(ValueError, match="fits no way of controlling"):
        score(of_a_cell, wrappers=lambda env: env)  # which would show it one pair at a time
    with pytest.raises(ValueError, match="the action must be"):
        score(lambda observation: [1] * 5)
