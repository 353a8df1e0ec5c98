"""Every algorithm behind every kind of wrapper, as an object and a .zip, against a plain loop."""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from gymnasium import wrappers as gw
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from mhgym_agents import load
from own_models import ALGORITHMS, V0, V1, bare, bare_loop, own_loop, scored, tiny, vectorised


def rescaled(env):
    return gw.RescaleObservation(env, np.float32(-1), np.float32(1))


def squeezed_actions(env):
    return gw.ClipAction(gw.RescaleAction(env, np.float32(0), np.float32(0.5)))


def everything(env):
    env = gw.TransformReward(rescaled(env), lambda reward: -reward)
    env = gw.TimeAwareObservation(env, normalize_time=True)
    return gw.FlattenObservation(gw.FrameStackObservation(env, 2))


def never_raise_a_high_k(env):
    high = env.unwrapped.snapshot().k > 0.3
    return np.column_stack([np.ones((4, 2), bool), ~high]).ravel()


class Pipeline(NamedTuple):
    gym: Callable | None = None
    vec: tuple[str, ...] = ()  # from the inside out


PIPELINES = {
    "plain": Pipeline(),
    "VecNormalize": Pipeline(vec=("normalise",)),
    "rewards only": Pipeline(vec=("normalise rewards",)),
    "VecFrameStack": Pipeline(vec=("stack",)),
    "stack of normalised": Pipeline(vec=("normalise", "stack")),
    "RescaleObservation": Pipeline(rescaled),
    "NormalizeObservation": Pipeline(gw.NormalizeObservation),
    "FrameStackObservation": Pipeline(lambda env: gw.FrameStackObservation(env, 3)),
    "TimeAwareObservation": Pipeline(gw.TimeAwareObservation),
    "actions": Pipeline(squeezed_actions),
    "everything": Pipeline(everything, ("stack", "normalise")),
}


def possible(algorithm, pipeline):
    _, action_type, settings = ALGORITHMS[algorithm]
    if pipeline == "actions":  # the algorithms refuse ClipAction's unbounded space; see `wrap`
        return action_type == "continuous"
    return pipeline != "stack of normalised" or "buffer_size" not in settings  # it cannot learn


CASES = [
    pytest.param(algorithm, name, (V0, V1)[(row + column) % 2], id=f"{algorithm}-{name}")
    for row, algorithm in enumerate(ALGORITHMS)
    for column, name in enumerate(PIPELINES)
    if possible(algorithm, name)
]


@pytest.mark.filterwarnings("ignore:.*does not show whether it had one")
@pytest.mark.parametrize(("algorithm", "name", "env_id"), CASES)
@pytest.mark.filterwarnings("ignore:.*(is normalised by|does not show if it was normalised)")
def test_our_score_is_that_of_the_owners_loop(algorithm, name, env_id, tmp_path):
    kind, action_type, _ = ALGORITHMS[algorithm]
    pipeline, statistics, saved = PIPELINES[name], tmp_path / "vecnormalize.pkl", []
    path = tmp_path / "model.zip"

    def gym_wrappers(env):
        env = pipeline.gym(env) if pipeline.gym else env
        if name == "actions":
            env = gw.TransformAction(env, lambda a: a, type(env.action_space)(-2, 2, (4,)))
        if name == "NormalizeObservation" and saved:
            env.obs_rms, env.update_running_mean = saved[0], False
        return ActionMasker(env, never_raise_a_high_k) if algorithm == "MaskablePPO" else env

    def vec_wrappers(env, normalise):
        for step in pipeline.vec:
            env = VecFrameStack(vectorised(env), 3) if step == "stack" else normalise(env, step)
        return env

    def trained(env, _):
        env = VecNormalize.load(statistics, vectorised(env))
        env.training = False
        return env

    def make():
        return gym_wrappers(bare(env_id, action_type=action_type))

    envs = DummyVecEnv([make] * (1 if algorithm == "ARS" else 2))
    model = tiny(
        algorithm,
        vec_wrappers(envs, lambda env, step: VecNormalize(env, norm_obs=step == "normalise")),
    )
    model.save(path)
    if normaliser := model.get_vec_normalize_env():
        normaliser.save(statistics)
    if name == "NormalizeObservation":
        saved.append(copy.deepcopy(envs.envs[0].get_wrapper_attr("obs_rms")))
    expected = own_loop(kind.load(path, device="cpu"), lambda: vec_wrappers(make(), trained))

    def all_but_the_statistics(env):
        return vec_wrappers(gym_wrappers(env), lambda env, _: env)

    needs_wrappers = pipeline.gym or "stack" in pipeline.vec or algorithm == "MaskablePPO"
    if needs_wrappers:
        with pytest.raises(ValueError, match="--wrappers module:function"):
            scored([path], env_id)
    wrappers = {"zip": all_but_the_statistics} if needs_wrappers else {}
    for result in scored({"object": model, "zip": path}, env_id, wrappers=wrappers).results:
        assert result.episodes_mbps == pytest.approx(expected, rel=1e-5), result.policy
    if algorithm in ("RecurrentPPO", "SAC"):
        env = bare(env_id, action_type=action_type)
        policy = load(path, env=env, wrappers=wrappers.get("zip"))
        assert bare_loop(policy, env) == pytest.approx(expected, rel=1e-5)
    if name != "rewards only" and pipeline.vec[:1] == ("normalise",):  # the test can fail
        assert own_loop(model, lambda: vec_wrappers(make(), lambda env, _: env)) != pytest.approx(
            expected, rel=1e-4
        )
