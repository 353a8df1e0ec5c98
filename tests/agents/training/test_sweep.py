import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import distributed
import pytest

import mhgym
from mhgym.traces import EXAMPLE
from mhgym_agents import sweep
from mhgym_agents.training.job import Job, run_job
from mhgym_agents.training.recipe import make_recipe

SMALL = {"steps": 256, "episodes": 2, "hyperparameters": {"n_envs": 4, "batch_size": 64}}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@contextmanager
def dask(folder, *arguments):
    folder.mkdir()
    command = [
        sys.executable,
        "-m",
        "dask",
        *map(str, arguments),
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    with subprocess.Popen(command, cwd=folder, env=os.environ | {"TMPDIR": str(folder)}) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    file = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        stack.enter_context(
            dask(tmp_path / "s", "scheduler", "--port", 0, "--scheduler-file", file)
        )
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = [
            stack.enter_context(
                dask(tmp_path / name, "worker", address, "--no-nanny", "--nthreads", 1)
            )
            for name in ("w0", "w1")
        ]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(
                sweep, tmp_path / "cluster", seeds=[0, 1], scheduler=address, **SMALL
            )
            wait_for(lambda: list((tmp_path / "w0").glob("mhgym-*/job.pkl")))
            workers[0].kill()
            remote = running.result(timeout=300)
    local = sweep(tmp_path / "local", seeds=[0, 1], workers=2, **SMALL)
    assert (len(remote.trained), remote.failed) == (2, {})
    assert remote.comparison.results == local.comparison.results
    assert [len(result.runs_mbps) for result in local.comparison.results] == [1, 1, 2]
    for name in ("seed-0", "seed-1"):
        assert (
            len(
                {
                    (tmp_path / side / "default/ppo" / name / "policy.npz").read_bytes()
                    for side in ("cluster", "local")
                }
            )
            == 1
        )


def test_a_failed_run_is_reported_and_a_rerun_skips_the_finished(cli, tmp_path):
    command = [
        "sweep",
        "--out",
        "s",
        "--seeds",
        1,
        "--steps",
        256,
        "--episodes",
        2,
        "--algo",
        "a2c",
        "--hyper",
        "n_envs=4",
        "--trace",
        EXAMPLE,
    ]
    status, out, err = cli(*command, "--algo", "ppo", "--hyper", "batch_size=1")
    assert status == 1
    assert "1 trained, 0 skipped as finished, 1 failed" in err
    assert "ppo/seed-0 failed: ValueError: ppo refuses" in err
    assert "\na2c " in out
    assert (tmp_path / "s" / "report.html").exists()
    status, _, err = cli(*command)
    assert (status, "0 trained, 1 skipped" in err) == (0, True)
    assert cli(*command, "--steps", 300).refused("other settings")


def test_a_job_carries_its_trace():
    recipe = make_recipe("a2c", "default", {"trace": "/nowhere/walk.csv"}, 64, 0, {"n_envs": 2})
    assert "policy.npz" in run_job(Job(recipe, EXAMPLE.read_bytes(), mhgym.__version__))
    with pytest.raises(RuntimeError, match="the sweep has 0"):
        run_job(Job(recipe, None, "0"))


def test_an_unreachable_scheduler_gives_one_line(cli, tmp_path):
    with socket.socket() as ours:  # bound and not listening, so it refuses
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert cli("sweep", "--scheduler", address).refused("cannot reach", address)
    assert not list(tmp_path.iterdir())
    assert cli("sweep", "--out", "/dev/null/s").refused("cannot write")
