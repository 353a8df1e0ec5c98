"""Runs and sweeps that meet another writer, a damaged checkpoint or a signal."""

import os
import shutil
import signal
import subprocess
import threading

import pytest

from helpers import posix_only
from mhgym_agents import resume, sweep, train
from mhgym_agents.training import job, sweeping
from mhgym_agents.training.checkpoints import steps_of
from mhgym_agents.training.curve import read_curve
from mhgym_agents.training.run import Run

ID = "MultihopCell-v2"
TINY = {"n_envs": 16, "n_steps": 16, "batch_size": 256, "n_epochs": 1, "net_arch": [4]}
FLAGS = ["--env", ID, *(f"--hyper={name}={value}" for name, value in TINY.items())]
FEW = {"users": 5}
SWEEP = {"seeds": [0], "config": FEW, "steps": 256, "hyperparameters": TINY, "episodes": 1}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_nobody_else_writes_to_the_folder_of_a_live_run(cli, tmp_path):
    folder, refusals = tmp_path / ID / "ppo" / "seed-0", []

    def intrude(*_):
        before = (folder / "run.json").read_bytes()
        for command in (
            ["train", *FLAGS, "--out", folder, "--overwrite", "--steps", 1],
            ["train", "--out", folder, "--resume"],
            ["sweep", *FLAGS, "--out", tmp_path, "--seeds", 1, "--steps", 1],
        ):
            refusals.append(cli(*command).refused("is writing to", folder))
        assert (folder / "run.json").read_bytes() == before

    train(folder, "ppo", ID, FEW, steps=256, hyperparameters=TINY, progress=intrude)
    assert refusals == [True] * 3
    assert cli("train", "--out", folder, "--resume", "--steps", 512).status == 0


def test_nobody_else_writes_to_the_folder_of_a_live_sweep(tmp_path):
    def intrude(*_):
        with pytest.raises(ValueError, match="another run or sweep is writing"):
            sweep(tmp_path, ID, **SWEEP)
        with pytest.raises(ValueError, match="another run or sweep is writing"):
            train(tmp_path / ID / "ppo" / "seed-0", "ppo", ID, steps=1, hyperparameters=TINY)
        raise InterruptedError

    for _ in range(2):  # neither the first sweep nor the refused run leaves an obstacle
        with pytest.raises(InterruptedError):
            sweep(tmp_path, ID, **SWEEP, progress=intrude)


@pytest.fixture(scope="module")
def stopped_run(tmp_path_factory):
    """A run with checkpoints at 3072, 3840 and 4096 steps, and three points on its curve."""

    def stop(task, steps, total):
        if steps >= 4096:
            raise KeyboardInterrupt

    folder = tmp_path_factory.mktemp("stopped")
    with pytest.raises(KeyboardInterrupt):
        train(folder, "ppo", ID, FEW, steps=5200, hyperparameters=TINY, progress=stop)
    assert [steps_of(each) for each in Run.open(folder).checkpoints()] == [3072, 3840, 4096]
    assert len(read_curve(folder / "curve.csv")) == 3
    return folder


def half(content):
    return content[: len(content) // 2]


def flipped(content):
    return content[:999] + bytes([content[999] ^ 1]) + content[1000:]


def without_last_row(content):
    return b"".join(content.splitlines(keepends=True)[:-1])


@pytest.mark.parametrize(
    ("file", "damage", "start"),
    [
        ("model.zip", half, 3840),
        ("model.zip", flipped, 3840),
        ("vecnormalize.pkl", half, 3840),
        ("curve.csv", half, 4096),
        ("curve.csv", without_last_row, 4096),
        ("curve.csv", lambda content: b"", 4096),
    ],
)
def test_resuming_falls_back_from_a_damaged_file(stopped_run, tmp_path, file, damage, start):
    folder, steps = shutil.copytree(stopped_run, tmp_path / "run"), []
    damaged = Run.open(folder).checkpoints()[-1] / file
    damaged.write_bytes(damage(damaged.read_bytes()))
    with pytest.warns(UserWarning, match=f"4096.{file} is cut off or damaged") as caught:
        resume(folder, progress=lambda task, done, total: steps.append(done))
    assert (len(caught), steps[0], Run.open(folder).finished) == (1, start, True)
    assert read_curve(folder / "curve.csv")[:3] == read_curve(stopped_run / "curve.csv")


def test_a_sweep_sends_its_worker_the_last_whole_checkpoint(stopped_run, tmp_path):
    run = Run.open(shutil.copytree(stopped_run, tmp_path / "run"))
    (run.checkpoints()[-1] / "model.zip").unlink()
    with pytest.warns(UserWarning, match="goes on from step 3,840"):
        (sent,) = sweeping._jobs({run.folder: run.training})
    assert "checkpoints/step-000000003840/model.zip" in sent.begun


def test_a_finished_run_falls_back_to_its_final_model_but_never_to_step_0(tmp_path):
    options = {"n_envs": 2, "learning_starts": 8, "buffer_size": 99, "net_arch": [4]}
    run = Run.open(train(tmp_path, "dqn", ID, FEW, steps=20, hyperparameters=options))
    last = run.checkpoints()[-1]
    (last / "replay.pkl").write_bytes(half((last / "replay.pkl").read_bytes()))
    with pytest.warns(UserWarning, match="fills a new replay buffer"):
        assert run.recover() == last
    (last / "model.zip").write_bytes(b"")
    with pytest.warns(UserWarning, match="goes on from step 20"):
        assert run.recover() == tmp_path
    for model in tmp_path.rglob("model.zip"):
        model.write_bytes(b"")
    before = contents(tmp_path)
    with pytest.raises(ValueError, match="no whole checkpoint"):
        resume(tmp_path, steps=40)
    assert contents(tmp_path) == before


@posix_only
def test_a_signal_to_the_sweep_alone_stops_its_job_at_a_checkpoint(
    cli, tmp_path, warm, monkeypatch
):
    """The job would take days, and it would save its first regular checkpoint after two minutes."""
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(job.tempfile, "tempdir", str(scratch))
    monkeypatch.setattr(job, "STOP_GRACE_S", 100.0)  # a busy machine must not fail this test
    over = threading.Event()

    def signal_once_it_trains():
        while not over.wait(0.02):
            if any(scratch.glob("*/run/tensorboard")):
                return os.kill(os.getpid(), signal.SIGTERM)

    (thread := threading.Thread(target=signal_once_it_trains)).start()
    try:
        status, _, err = cli("sweep", *FLAGS, "--steps", 10**11, "--workers", 1, "--out", "s")
    finally:
        over.set()
        thread.join()
    assert (status, "Run the same command again" in err) == (128 + signal.SIGTERM, True)
    (folder,) = (tmp_path / "s" / ID / "ppo").iterdir()
    assert Run.open(folder).recover().parent.name == "checkpoints"
    assert not any(scratch.iterdir())
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize("entry", [".", os.pathsep])
def test_a_sweeps_child_imports_from_the_folder_that_its_parent_does(tmp_path, monkeypatch, entry):
    """The parent began in `ours` with a relative PYTHONPATH, and has since moved to `theirs`."""
    for name in ("ours", "theirs"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "planted.py").write_text(f"print({name!r})")
    monkeypatch.setenv("PYTHONPATH", entry)
    monkeypatch.syspath_prepend(tmp_path / "ours")
    monkeypatch.chdir(tmp_path / "theirs")
    monkeypatch.setattr(job.tempfile, "tempdir", str(tmp_path / "theirs"))
    start = subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda words, **more: start([*words[:-1], "import planted"], **more)
    )
    child = job._Child()
    child.close()
    child._log.seek(0)
    assert child._log.read().split() == [b"ours"]
