"""Users' wrappers beyond the usual ones: whose they are, and what they may and may not do."""

import copy
import json
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers as gw
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    SubprocVecEnv,
    VecEnvWrapper,
    VecFrameStack,
    VecNormalize,
)

from helpers import posix_only
from mhgym_agents import MultihopCellVecEnv, load
from own_models import (
    SEEDS,
    SLOTS,
    V0,
    V1,
    V2,
    bare,
    bare_loop,
    own_loop,
    score,
    scored,
    tiny,
    vectorised,
)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    sys.modules.pop("pipeline", None)


class Flipped(gym.ObservationWrapper):
    def observation(self, observation):
        return 1 - observation


class Centred(gym.ObservationWrapper):
    """It does not say that it changes the space."""

    def observation(self, observation):
        return 2 * observation - 1


class ShowsReward(gym.Wrapper):
    def step(self, action):
        observation, reward, *rest = super().step(action)
        observation[:6] = reward / 30
        return observation, 0.0, *rest


class ShowsUsers(gym.ObservationWrapper):
    def observation(self, observation):
        observation[:6] = np.sort(self.unwrapped.snapshot().served_mbps)[-60::10]
        return observation


class OneAtATime(gym.ActionWrapper):
    """Eight actions on the continuous environment, whose space does not show that."""

    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Discrete(8)

    def action(self, action):
        return np.vstack([np.eye(4), -np.eye(4)])[action]


class Fades(VecEnvWrapper):
    """It keeps state for each of its rows."""

    def __init__(self, venv):
        super().__init__(venv)
        self.memory = np.zeros((self.num_envs, *self.observation_space.shape), np.float32)

    def reset(self):
        self.memory[:] = self.venv.reset()
        return self.memory.copy()

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        self.memory[:] = 0.8 * self.memory + 0.2 * observations
        return self.memory.copy(), *rest


@pytest.mark.parametrize(
    ("wrap", "fields"),
    [
        (ShowsReward, {}),
        (ShowsUsers, {}),
        (OneAtATime, {"action_type": "continuous"}),
        (lambda env: gw.StickyAction(env, 0.5), {}),
        (lambda env: gw.TimeAwareObservation(env, flatten=False, normalize_time=True), {}),
        (lambda env: Fades(vectorised(env)), {}),
    ],
    ids=["reward", "snapshot", "action type", "chance", "dict", "VecEnv"],
)
def test_a_wrapper_may_do_anything_to_observations_and_actions(wrap, fields):
    model = tiny("PPO", wrap(bare(**fields)))
    model.save("model.zip")
    expected = own_loop(model, lambda: wrap(bare(**fields)))
    assert score(model) == score("model.zip", wrappers=wrap) == pytest.approx(expected)


def test_what_a_model_sees_through_wrappers_is_recorded_as_unknown():
    plain, peeking = tiny("PPO", bare(), steps=0), tiny("PPO", ShowsUsers(bare()), steps=0)
    results = scored({"plain": plain, "peeking": peeking}).results
    assert [result.sees_more_than_observation for result in results] == [False, None]


def test_vec_env_wrappers_of_a_native_batch():
    model = tiny("PPO", VecFrameStack(Fades(MultihopCellVecEnv(3, scenario=V1)), 2))
    expected = own_loop(model, lambda: VecFrameStack(Fades(vectorised(bare())), 2))
    comparison = scored([model])
    assert comparison.results[0].episodes_mbps == pytest.approx(expected)
    assert any("Fades, VecFrameStack" in note for note in comparison.notes)
    assert score(model, wrappers=lambda venv: VecFrameStack(Fades(venv), 2)) == pytest.approx(
        expected
    )


class Twice(gym.Wrapper):
    def step(self, action):
        first = self.env.step(action)[1]
        observation, second, *rest, _ = self.env.step(action)
        return observation, -1.0, *rest, {"throughput_mbps": (first + second) / 2}


def test_every_slot_counts_when_an_action_is_repeated():
    model = tiny("PPO", Twice(bare()))
    assert score(model) == pytest.approx(own_loop(model, lambda: Twice(bare())))


def test_gymnasiums_vector_wrappers():
    def wrap(env):
        envs = gym.vector.SyncVectorEnv([lambda: env])
        return gw.vector.TransformObservation(envs, lambda batch: 1 - batch)

    model = tiny("PPO", Flipped(bare()))
    assert score(model, wrappers=wrap) == pytest.approx(own_loop(model, lambda: Flipped(bare())))


def test_a_v0_model_keeps_its_observation_behind_wrappers_in_a_v1_comparison():
    model = tiny("PPO", VecFrameStack(vectorised(bare(V0)), 2))
    model.save("model.zip")
    expected = own_loop(model, lambda: VecFrameStack(vectorised(bare(V0)), 2))
    assert score(model) == score("model.zip", wrappers="frame_stack=2") == pytest.approx(expected)


def test_a_time_feature_follows_the_length_that_is_played():
    model = tiny("PPO", gw.TimeAwareObservation(bare(slots=50)))
    model.save("model.zip")
    expected = own_loop(model, lambda: gw.TimeAwareObservation(bare()))
    assert score("model.zip", wrappers=gw.TimeAwareObservation) == pytest.approx(expected)


def test_wrappers_belong_to_one_policy():
    flipped, plain = tiny("PPO", Flipped(bare())), tiny("PPO", bare(), seed=1)
    flipped.save("flipped.zip")
    plain.save("plain.zip")
    expected = own_loop(flipped, lambda: Flipped(bare()))
    both = scored(["flipped.zip", "plain.zip", "table1"], wrappers={"flipped.zip": Flipped}).results
    assert both[0].episodes_mbps == pytest.approx(expected)
    assert both[1].episodes_mbps == pytest.approx(own_loop(plain, bare))
    alone = scored(["table1", "flipped.zip"], wrappers=Flipped).results
    assert [r.episodes_mbps for r in alone] == [score("table1"), both[0].episodes_mbps]
    assert score(load("flipped.zip", wrappers=Flipped)) == both[0].episodes_mbps
    assert score(flipped, wrappers="none") == pytest.approx(own_loop(flipped, bare))
    for policies, wrappers, cause in [
        (["flipped.zip", "plain.zip"], Flipped, "whose wrappers"),
        (["table1", "hold"], Flipped, "whose wrappers"),
        (["flipped.zip"], {"fliped.zip": Flipped}, r"fliped\.zip.*flipped\.zip"),
        (["table1"], {"table1": Flipped}, "takes no wrappers"),
    ]:
        with pytest.raises(ValueError, match=cause):
            scored(policies, wrappers=wrappers)


def test_a_wrapper_that_hides_its_change_of_space_is_still_found():
    for algorithm, action_type in (("PPO", "multidiscrete"), ("DQN", "discrete")):
        model = tiny(algorithm, Centred(bare(action_type=action_type)))
        model.save("model.zip")
        with pytest.raises(ValueError, match=r"never gives.*--wrappers"):
            score("model.zip")
        assert score("model.zip", wrappers=Centred) == score(model)
    tiny("PPO", gw.TransformObservation(bare(), np.sqrt, None)).save("rooted.zip")
    assert any("this score is wrong" in note for note in scored(["rooted.zip"]).notes)


class StartsElsewhere(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=seed, options={"initial_k": [0.5] * 4})


@pytest.mark.parametrize(
    ("wrappers", "cause"),
    [
        (StartsElsewhere, "change the episode itself"),
        (lambda env: gw.TimeLimit(env, 4), "after 4 slots.*--slots"),
        (lambda env: bare(), "must wrap the environment that they are given"),
        (lambda env: None, "return None, not an environment"),
        (lambda env: 1 / 0, "wrappers of .* failed: ZeroDivisionError"),
        (gw.TimeAwareObservation, r"does not fit its wrappers.*\(29,\).*\(30,\)"),
        ("no such thing", "module:function"),
        ("os:absent", "cannot load the wrappers"),
    ],
)
def test_wrappers_that_cannot_be_played_are_refused(wrappers, cause):
    with pytest.raises(ValueError, match=cause):
        score(tiny("PPO", bare(), steps=0), wrappers=wrappers)


class FailsLate(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        if seed:
            raise KeyError("mine")
        return super().reset(seed=seed)


@pytest.mark.parametrize(
    ("policy", "wrappers"),
    [
        (lambda observation: {}["mine"], None),
        (lambda observation: [1] * 4, lambda env: {}["mine"]),
        (lambda observation: [1] * 4, FailsLate),
        (lambda observation: [2] * 4 if observation[6] < 0.5 else {}["mine"], None),
    ],
)
def test_an_error_in_the_users_code_is_the_cause_of_ours(policy, wrappers):
    with pytest.raises(ValueError, match="failed: KeyError: 'mine'") as caught:
        score(policy, wrappers=wrappers)
    assert isinstance(caught.value.__cause__, KeyError)


def test_a_wrapper_may_try_actions_on_a_copy_of_the_environment():
    class Tries(gym.Wrapper):
        def step(self, action):
            copy.deepcopy(self.unwrapped).step([0] * 4)
            return super().step(action)

    assert score(lambda observation: [1] * 4, wrappers=Tries) == score("hold")


def test_a_copy_must_not_read_the_training_environment():
    inner = bare()
    env = gw.TransformObservation(inner, lambda _: inner.unwrapped.observe(), None)
    with pytest.raises(ValueError, match=r"reads the training environment.*--wrappers"):
        score(tiny("PPO", env, steps=0))


@posix_only
def test_wrappers_in_other_processes_are_refused():
    options = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": "fork"}}
    plain, flipped = (
        tiny("PPO", make_vec_env(bare, wrapper_class=wrap, **options), steps=0)
        for wrap in (None, Flipped)
    )
    try:
        assert score(plain) == pytest.approx(own_loop(plain, bare))
        with pytest.raises(ValueError, match=r"another process.*--wrappers"):
            score(flipped)
    finally:
        plain.env.close()
        flipped.env.close()
    assert any("closed SubprocVecEnv" in note for note in scored([flipped]).notes)


def test_a_loaded_policy_keeps_a_state_for_each_row_of_a_batch():
    tiny("RecurrentPPO", VecFrameStack(vectorised(bare()), 2)).save("stacked.zip")
    tiny("RecurrentPPO", bare()).save("plain.zip")
    for policy in (load("stacked.zip", wrappers="frame_stack=2"), load("plain.zip")):
        envs = make_vec_env(bare, 2, seed=SEEDS[0])
        returns, _ = evaluate_policy(policy, envs, 2, return_episode_rewards=True)
        assert np.divide(returns, SLOTS) == pytest.approx(score(policy))
        env, means = Monitor(bare()), []
        for seed in SEEDS:  # a loop that says nothing of starts but by its state
            observation, state = env.reset(seed=seed)[0], None
            for _ in range(SLOTS):
                action, state = policy.predict(observation, state)
                observation, *_, info = env.step(action)
            means.append(info["episode"]["r"] / SLOTS)
        assert means == pytest.approx(score(policy))


class Relative(gym.ObservationWrapper):
    """Its actions depend on the last observation."""

    def observation(self, observation):
        self.turn = int(observation.sum() * 1000)
        return observation

    def step(self, action):
        return super().step((action + self.turn) % 3)


@pytest.mark.parametrize("wrap", [ShowsReward, ShowsUsers, Twice, Relative])
def test_predict_refuses_wrappers_that_need_more_than_the_observation(wrap):
    policy = load(tiny("PPO", bare(), steps=0), wrappers=wrap)
    with pytest.raises(ValueError, match="score it with compare"):
        bare_loop(policy, bare())


PIPELINE = """
import gymnasium as gym
from stable_baselines3.common.torch_layers import FlattenExtractor

def wrap(env):
    return gym.wrappers.FrameStackObservation(env, 2)

class Halved(FlattenExtractor):
    def forward(self, observations):
        return super().forward(observations) / 2
"""


def test_from_the_command_line(cli, tmp_path, monkeypatch):
    (tmp_path / "pipeline.py").write_text(PIPELINE)
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        import pipeline
    network = {"features_extractor_class": pipeline.Halved}
    model = PPO("MlpPolicy", pipeline.wrap(bare()), policy_kwargs=network, seed=0)
    model.save("a=b.zip")
    expected = own_loop(model, lambda: pipeline.wrap(bare()))
    del sys.modules["pipeline"]
    tiny("PPO", VecFrameStack(vectorised(bare()), 4)).save("stacked.zip")
    short = ("--episodes", 2, "--slots", SLOTS, "--json")
    assert cli("eval", "--policy", "a=b.zip").refused("(2, 29)", "--wrappers module:function")
    assert cli("eval", "--policy", "stacked.zip").refused("--wrappers frame_stack=4")
    for arguments in (
        ["--wrappers", "pipeline:wrap"],
        [
            "--policy=stacked.zip",
            "--wrappers=stacked.zip=frame_stack=4",
            "--wrappers=a=b.zip=pipeline:wrap",
        ],
    ):
        status, out, err = cli("eval", *short, "--policy", "a=b.zip", *arguments)
        assert status == 0, err
        assert json.loads(out)["results"][0]["episodes_mbps"] == pytest.approx(expected)
    status, _, err = cli(
        "play", "--policy", "a=b.zip", "--wrappers", "pipeline:wrap", "--slots", 2, "--out", "o.gif"
    )
    assert status == 0, err
    del sys.modules["pipeline"]
    (tmp_path / "pipeline.py").unlink()
    assert cli("eval", "--policy", "a=b.zip").refused("module named 'pipeline'", "current folder")


@pytest.mark.filterwarnings("ignore:.*is normalised by")
def test_load_leaves_the_wrapping_to_a_caller_who_does_it():
    def make():
        return gw.RescaleObservation(bare(), np.float32(-1), np.float32(1))

    model = tiny("PPO", VecNormalize(vectorised(make())))
    model.save("model.zip")
    model.env.save("vecnormalize.pkl")
    model.env.training, expected = False, score(model)
    with pytest.warns(UserWarning, match="is normalised by"):
        policy = load("model.zip", env=make())
    assert bare_loop(policy, make()) == pytest.approx(expected)
    assert own_loop(load("model.zip", env=model.env), lambda: model.env) == pytest.approx(expected)
    with pytest.raises(ValueError, match="load it with wrappers="):
        score(policy)


def test_a_model_says_what_it_was_trained_on_if_it_can():
    model = tiny("PPO", bare("MultihopCellOutage-v1"))
    model.save("model.zip")
    at_home, unknown = scored([model], None), scored(["model.zip"], None)
    assert (at_home.results[0].env_id, at_home.notes) == ("MultihopCellOutage-v1", [])
    assert unknown.results[0].env_id == V1
    assert "does not record its scenario" in unknown.notes[0]
    assert "trained on MultihopCellOutage-v1" in scored([model]).notes[0]
    assert scored(["model.zip"]).notes == []
    with pytest.raises(ValueError, match=f"takes 29 numbers.*{V0} has 22.*; evaluate it on"):
        score("model.zip", V0)


def test_wrappers_on_v2_get_v2():
    def wrap(env):
        assert (env.unwrapped.env_id, env.unwrapped.environment.version) == (V2, 2)
        return Flipped(env)

    model = tiny("PPO", wrap(bare(V2)))
    model.save("model.zip")
    expected = own_loop(model, lambda: wrap(bare(V2)))
    assert score(model, None) == score("model.zip", V2, wrappers=wrap) == pytest.approx(expected)


class Masking(VecEnvWrapper):
    """It only ever allows holding, and says so as a `VecEnv` does."""

    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        return self.venv.step_wait()

    def has_attr(self, name):
        return name == "action_masks"

    def env_method(self, name):
        return [np.tile([False, True, False], 4)] * self.num_envs


def test_masks_reach_the_model_or_are_missed():
    model = tiny("MaskablePPO", Masking(vectorised(bare())))
    model.save("model.zip")
    assert score(model) == score("model.zip", wrappers=Masking) == score("hold")
    assert score("model.zip", wrappers="none") == pytest.approx(own_loop(model, bare))
    assert "no action masks" in scored(["model.zip"], wrappers=Monitor).notes[0]
