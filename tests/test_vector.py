import copy
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers

from helpers import ENV_ID, posix_only, python, random_actions
from mhgym import MultihopCellVectorEnv
from mhgym.traces import EXAMPLE

SETTINGS = {
    "generated": {"max_episode_steps": 7, "relay_failure_probability": 0.2},
    "replayed": {"trace": str(EXAMPLE), "trace_seconds_per_slot": 90.0},
}


def assert_same(ours, theirs):
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        ours, theirs = tuple(ours.values()), tuple(theirs[key] for key in ours)
    if isinstance(ours, tuple) or getattr(ours, "dtype", None) == np.dtype(object):
        for one, other in zip(ours, theirs, strict=True):
            assert_same(one, other)
    else:
        np.testing.assert_array_equal(ours, theirs, strict=True)


@pytest.mark.parametrize("source", SETTINGS)
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_a_batch_equals_single_envs_bit_for_bit(mode, threads, source):
    ours = gym.make_vec(
        f"mhgym:{ENV_ID}", 5, autoreset_mode=mode, threads=threads, **SETTINGS[source]
    )
    theirs = gym.make_vec(ENV_ID, 5, "sync", {"autoreset_mode": mode}, **SETTINGS[source])
    assert type(ours) is MultihopCellVectorEnv
    assert (ours.metadata["autoreset_mode"], ours.action_space) == (mode, theirs.action_space)
    assert_same(ours.reset(seed=11), theirs.reset(seed=11))
    endings = 0
    for step, actions in enumerate(random_actions(30, 5)):
        outcome = ours.step(actions)
        assert_same(outcome, theirs.step(actions))
        endings += outcome[3].sum()
        mask = outcome[3] * (mode == AutoresetMode.DISABLED) | (np.arange(5) == step / 3)
        if mask.any():
            options, seed = {"reset_mask": mask}, step if step % 2 else None
            assert_same(
                ours.reset(seed=seed, options=options),
                theirs.reset(seed=seed, options=dict(options)),
            )
            assert "reset_mask" in options
    assert endings >= 10


@pytest.mark.parametrize("action_type", ["discrete", "continuous"])
def test_the_other_action_types_batch_too(action_type):
    ours, theirs = (
        gym.make_vec(ENV_ID, 4, mode, action_type=action_type) for mode in (None, "sync")
    )
    assert_same(ours.reset(seed=[4, 2, 9, 2]), theirs.reset(seed=[4, 2, 9, 2]))
    actions = ours.action_space.sample()
    assert_same(ours.step(actions), theirs.step(actions))


@pytest.mark.parametrize(("limit", "ends"), [({}, [199]), ({"max_episode_steps": -1}, [])])
def test_the_time_limit(limit, ends):
    envs = gym.make_vec(ENV_ID, 2, users=2, **limit)
    envs.reset(seed=0)
    assert [t for t, a in enumerate(random_actions(210, 2)) if envs.step(a)[3].all()] == ends


def test_disabled_autoreset_insists_on_a_reset():
    envs = gym.make_vec(ENV_ID, 2, max_episode_steps=1, autoreset_mode="Disabled")
    envs.reset(seed=0)
    envs.step(random_actions(2))
    with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
        envs.step(random_actions(2))


def test_gymnasiums_wrappers_work_on_top():
    envs = wrappers.RecordEpisodeStatistics(gym.make_vec(ENV_ID, 3, max_episode_steps=5))
    envs = wrappers.NormalizeReward(wrappers.NormalizeObservation(envs))
    envs.reset(seed=0)
    infos = [envs.step(actions)[4] for actions in random_actions(5, 3)]
    assert infos[-1]["episode"]["r"] == pytest.approx(sum(i["throughput_mbps"] for i in infos))
    listed = wrappers.DictInfoToList(gym.make_vec(ENV_ID, 3))
    assert [info["users"] for info in listed.reset(seed=0)[1]] == [70] * 3


def test_returned_arrays_never_change_and_are_the_callers():
    envs, twin = (
        gym.make_vec(ENV_ID, 3, max_episode_steps=2, autoreset_mode="SameStep") for _ in range(2)
    )
    kept = [envs.reset(seed=0), *(envs.step(actions) for actions in random_actions(6, 3))]
    assert_same(kept[0], twin.reset(seed=0))
    for outcome, actions in zip(kept[1:], random_actions(6, 3), strict=True):
        assert_same(outcome, again := twin.step(actions))
        again[0][:], again[3][:], again[4]["k"][:] = 0, True, 0


def test_bad_actions_move_no_cell_and_copies_continue():
    envs = gym.make_vec(ENV_ID, 4, threads=2)
    envs.reset(seed=0)
    envs.step(actions := random_actions(4))
    twins = [copy.deepcopy(envs), pickle.loads(pickle.dumps(envs))]
    for bad, message in (
        (actions[:3], "shape"),
        (actions[0], "shape"),
        (actions + 3 * np.eye(4)[:, 3:], "env 3"),
    ):
        with pytest.raises(ValueError, match=message):
            envs.step(bad)
    outcome = envs.step(actions)
    for twin in twins:
        assert_same(outcome, twin.step(actions))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"num_envs": 10**6, "users": 100_000}, r"the limit is [\d.]+ GB"),
        ({"num_envs": 0}, "num_envs must be"),
        ({"threads": 0}, "threads must be"),
        ({"autoreset_mode": "soon"}, "autoreset_mode must be"),
    ],
)
def test_bad_batches_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make_vec(ENV_ID, **options)


def test_a_dropped_batch_ends_its_threads():
    before = set(threading.enumerate())
    envs = gym.make_vec(ENV_ID, 4, threads=3)
    envs.reset(seed=0)
    workers = set(threading.enumerate()) - before
    del envs
    for worker in workers:
        worker.join(30)
    assert [worker.is_alive() for worker in workers] == [False, False]


PROCESSES = """
import multiprocessing, sys
import gymnasium as gym, numpy as np

def make():
    return gym.make("mhgym:MultihopCell-v0")

if __name__ == "__main__":
    from stable_baselines3.common.vec_env import SubprocVecEnv
    import mhgym
    method, actions = sys.argv[1], np.full((2, 4), 2)
    threaded = gym.make_vec("mhgym:MultihopCell-v0", 2, threads=2)
    threaded.reset(seed=5)
    expected = threaded.step(actions)[0]
    envs = gym.vector.AsyncVectorEnv([make] * 2, context=method)
    envs.reset(seed=5)
    assert np.array_equal(envs.step(actions)[0], expected)
    envs.close()
    mhgym.register_scenario("Town-v1", base="MultihopCell-v0")  # a worker never runs this line
    envs = SubprocVecEnv([gym.spec("Town-v1").make], start_method=method)
    envs.seed(5)
    envs.reset()
    assert np.array_equal(envs.step(actions[:1])[0], expected[:1])
    envs.close()
    if method == "fork":  # the child inherits the threaded batch, but not its threads
        context = multiprocessing.get_context(method)
        child = context.Process(target=threaded.step, args=(actions,), daemon=True)
        child.start()
        child.join(60)
        assert child.exitcode == 0
    print("same")
"""


@pytest.mark.parametrize("method", [pytest.param("fork", marks=posix_only), "spawn"])
def test_subprocess_envs_after_a_threaded_batch(tmp_path, method):
    (tmp_path / "script.py").write_text(PROCESSES)
    assert python(tmp_path / "script.py", method) == "same\n"
