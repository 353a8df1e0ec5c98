import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import distributed
import numpy as np
import pytest

import mhgym
from helpers import UNWRITABLE
from mhgym.traces import EXAMPLE
from mhgym_agents import resume, sweep
from mhgym_agents.training import executors, input_files, sweeping
from mhgym_agents.training.curve import read_curve
from mhgym_agents.training.job import Job, run_job
from mhgym_agents.training.run import Run
from mhgym_agents.training.training_config import make_training_config

SMALL = {"steps": 256, "episodes": 2, "hyperparameters": {"n_envs": 4, "batch_size": 64}}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def local_cluster():
    """A scheduler in this process, with no workers yet."""
    cluster = distributed.LocalCluster(
        n_workers=0,
        processes=False,
        threads_per_worker=1,
        protocol="tcp://",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **LOOPBACK,
    )
    cluster.new_spec["options"]["dashboard_address"] = "127.0.0.1:0"
    return cluster


@contextmanager
def dask_worker(folder, address):
    folder.mkdir()
    command = [sys.executable, "-m", "dask", "worker", address, "--no-nanny", "--nthreads", "1"]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=folder, env=os.environ | {"TMPDIR": str(folder)}) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, warm, monkeypatch):
    store, finished = sweeping.store, []

    def spy(folder, files):
        store(folder, files)
        finished.append(Run.open(folder).finished)

    monkeypatch.setattr(sweeping, "store", spy)
    with (
        local_cluster() as cluster,
        dask_worker(tmp_path / "w0", address := cluster.scheduler_address) as doomed,
        ThreadPoolExecutor(1) as pool,
    ):
        cluster.wait_for_workers(1, timeout=120)
        running = pool.submit(sweep, tmp_path / "cluster", seeds=[0, 1], scheduler=address, **SMALL)
        wait_for(lambda: list((tmp_path / "w0").glob("mhgym-*/job.pkl")))
        doomed.kill()
        cluster.scale(1)
        remote = running.result(timeout=300)
    assert finished.count(True) >= 2
    assert not finished[0], "a checkpoint comes back before the run does"
    local = sweep(tmp_path / "local", seeds=[0, 1], workers=2, **SMALL)
    assert (len(remote.trained), remote.failed) == (2, {})
    assert remote.comparison.results == local.comparison.results
    assert [len(result.runs_mbps) for result in local.comparison.results] == [1, 1, 2]
    for name in ("seed-0", "seed-1"):
        sides = [tmp_path / side / "default/ppo" / name for side in ("cluster", "local")]
        assert len({(side / "policy.npz").read_bytes() for side in sides}) == 1


def test_an_interrupted_sweep_stops_its_jobs_on_the_cluster(monkeypatch):
    """The job stands for one that trains until it is told to stop, and then reports."""
    began, kept = threading.Event(), []

    def endless(job, report, stopped):
        began.set()
        wait_for(stopped)
        report({"checkpoint": b"last"})
        raise RuntimeError("it was stopped")

    def interrupted(address):
        with executors.cluster(address) as execute:
            execute(["a job"], lambda *report: kept.append(report))
            assert began.wait(120)
            raise KeyboardInterrupt

    monkeypatch.setattr(executors, "run_job", endless)
    monkeypatch.setattr(executors, "STOP_GRACE_S", 100.0)
    with local_cluster() as cluster:
        cluster.scale(1)
        with pytest.raises(KeyboardInterrupt):
            interrupted(cluster.scheduler_address)
    assert kept == [(0, {"checkpoint": b"last"})]


def test_a_killed_sweep_goes_on_from_its_checkpoints(tmp_path, warm, monkeypatch):
    options = SMALL | {"seeds": [0], "steps": 2000}
    folder, store = tmp_path / "default/ppo/seed-0", sweeping.store

    def deaf_after_one_checkpoint(folder, files):
        if not folder.exists():
            store(folder, files)

    with monkeypatch.context() as patch:
        patch.setattr(sweeping, "store", deaf_after_one_checkpoint)
        with pytest.raises(ValueError, match="unfinished"):
            sweep(tmp_path, **options)
    (checkpoint,) = Run.open(folder).checkpoints()
    assert 0 < int(checkpoint.name.removeprefix("step-")) < 2000
    with (checkpoint / "curve.csv").open("w") as curve:  # what a new start would not know
        curve.write("steps,throughput_mbps\n1,123.0\n")
    (folder / "notes.txt").write_text("mine")
    assert sweep(tmp_path, **options).trained == [folder]
    curve = read_curve(folder / "curve.csv")
    assert (curve[0]["throughput_mbps"], curve[-1]["steps"]) == (123.0, 2048)
    assert [path.name for path in Run.open(folder).checkpoints()] == ["step-000000002048"]
    assert (folder / "notes.txt").read_text("utf-8") == "mine"
    assert [path.name for path in folder.parent.iterdir()] == ["seed-0"]


def test_a_failed_run_is_reported_and_a_rerun_skips_the_finished(cli, tmp_path, warm):
    command = ["sweep", "--out", "s", "--seeds", 1, "--steps", 256, "--episodes", 2]
    command += ["--algo", "a2c", "--hyper", "n_envs=4", "--trace", EXAMPLE]
    status, out, err = cli(*command, "--algo", "ppo", "--hyper", "batch_size=1")
    assert status == 1
    assert "1 trained, 0 skipped as finished, 1 failed" in err
    assert "ppo/seed-0 failed: ValueError: ppo refuses" in err.replace("\\", "/")
    assert "\na2c " in out
    assert (tmp_path / "s" / "report.html").exists()
    status, _, err = cli(*command)
    assert (status, "0 trained, 1 skipped" in err) == (0, True)
    assert cli(*command, "--steps", 300).refused("other settings")


def test_a_job_carries_its_trace(warm):
    training = make_training_config(
        "a2c", "default", {"trace": "/nowhere/walk.csv"}, 64, 0, {"n_envs": 2}
    )
    job = Job(training, {"trace/walk.csv": EXAMPLE.read_bytes()}, mhgym.__version__)
    assert "policy.npz" in run_job(job, len)
    with pytest.raises(RuntimeError, match="the sweep has 0"):
        run_job(Job(training, {}, "0"), len)


def test_a_job_carries_a_citys_sites_map_and_trace(tmp_path, warm):
    files = {name: tmp_path / name for name in ("sites.csv", "map.npz", "walk.csv")}
    files["sites.csv"].write_text("x,y\n0,0\n400,0\n0,400\n")
    files["walk.csv"].write_text(
        "id,t,x,y\n" + "".join(f"{u},0,9,9\n{u},300,99,{u}\n" for u in "123")
    )
    gain_db = np.random.default_rng(0).uniform(-120, -80, (3, 4, 1, 1))
    np.savez(files["map.npz"], gain_db=gain_db, origin_m=(0, 0), square_m=400)
    config = dict(zip(("sites", "radio_map", "trace"), files.values(), strict=True))
    training = make_training_config("a2c", "MultihopCity-v2", config, 48, 0, {"n_envs": 2})
    job = Job(training, input_files.contents(config), mhgym.__version__)
    for file in files.values():
        file.unlink()
    assert "policy.npz" in run_job(job, len)


def test_a_folder_of_tracks_travels_whole_and_its_changes_are_seen(tmp_path):
    (rides := tmp_path / "rides").mkdir()
    for name in ("a.gpx", "b.gpx", "notes.txt"):
        (rides / name).write_text(name)
    packed = input_files.contents({"trace": str(rides)})
    assert packed == {"trace/rides/a.gpx": b"a.gpx", "trace/rides/b.gpx": b"b.gpx"}

    def digest():
        return make_training_config("ppo", "default", {"trace": rides}, None, 0, None).trace_sha256

    before = digest()
    (rides / "notes.txt").write_text("no track")
    assert digest() == before
    (rides / "b.gpx").write_text("another ride")
    assert digest() != before


def test_an_unreachable_scheduler_gives_one_line(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as ours:  # bound and not listening, so it refuses
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert cli("sweep", "--scheduler", address).refused("cannot reach", address)
    assert not list(tmp_path.iterdir())
    assert cli("sweep", "--out", UNWRITABLE).refused("cannot write")


def test_a_citys_sites_travel_with_its_job_and_their_changes_are_seen(tmp_path, warm, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (table := tmp_path / "sites.csv").write_text("x,y\n0,0\n500,0\n250,400\n")
    options = {"n_envs": 2, "n_steps": 2, "batch_size": 12, "net_arch": [4]}
    config = {"sites": "sites.csv", "users": 5}
    training = make_training_config("ppo", "MultihopCity-v2", config, 12, 0, options)
    assert (training.config["sites"], [*training.other_sha256]) == (str(table), ["sites"])
    job = Job(training, input_files.contents(training.config), mhgym.__version__)
    table.unlink()
    sweeping.store(tmp_path / "run", run_job(job, len))
    table.write_text("x,y\n0,0\n600,0\n250,400\n")
    with pytest.raises(ValueError, match=r"the run's sites .*sites\.csv has changed"):
        resume(tmp_path / "run", steps=24)
