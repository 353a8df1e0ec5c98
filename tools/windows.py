"""Try the project on Windows' own Python, under Wine: `make windows`.

It needs Linux on x86-64 with Wine 8 or newer and micromamba, and keeps about 2 GB in
.venv-windows. `python tools/windows.py [commands] [tests [PYTEST ARGUMENTS]]` runs one part.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / ".venv-windows"
PYTHON = HOME / "python" / "python.exe"
PACKAGES = HOME / "python" / "Lib" / "site-packages"
TIME_LIMIT_S = 3600  # of one command, so that a hang is a failure

# pip reads dependencies' markers as on Linux, so it would give PyTorch its CUDA libraries and leave
# out colorama. Newer releases of pydantic and PyTorch need libraries that Wine 8 lacks.
WITHOUT_DEPENDENCIES = ["torch==2.9.1", "stable-baselines3", "sb3-contrib"]
WITH_DEPENDENCIES = """
    pydantic==2.7.0 colorama tzdata filelock fsspec jinja2 networkx sympy pandas pyyaml tensorboard
    pettingzoo platformdirs pygame-ce dask[distributed] hypothesis pytest pytest-timeout
""".split()  # noqa: SIM905

LEFT_OUT = [
    # These tests need packages that are not installed, as do those of the site and the tutorial.
    "tune_hyperparameters",
    "record_video",
    "the_wheel_from_the_source_archive",
    # Wine 8 hangs after PyTorch has raised an exception in C++, and whenever Dask is started.
    "a_network_gets_the_observation_of_its_width",
    "a_cluster_that_loses_a_worker",
    "an_unreachable_scheduler",
]

SWEEP = "mhgym sweep --env MultihopCell-v2 --seeds 2 --steps 4096 --episodes 2 --out runs/sweep"
OTHER_COMMANDS = [
    "mhgym paper figure4 --quick",  # it prints Greek letters
    "mhgym play --env MultihopCell-v2 --slots 5 --out play.gif",
    "mhgym train --env MultihopCell-v2 --steps 2048 --out runs/first",
    'mhgym train --env MultihopCell-v2 --steps 2048 --out "runs/José\'s run"',
    'mhgym train --resume --steps 4096 --out "runs/José\'s run"',
]
# Python opens a file as Excel does: while it is open, nobody can replace it.
HOLDING_A_CURVE_OPEN = """
import mhgym_agents
with open("runs/first/curve.csv") as held:
    run = mhgym_agents.resume("runs/first", steps=6144)
assert (run / "curve.pending-1.csv").is_file()
"""


def wine(*arguments: str | Path, cwd: Path | str = ROOT, **variables: str) -> None:
    """Run a Windows program. Its output goes through a pipe, and so is in the ANSI code page."""
    own = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}
    own |= {
        "WINEPREFIX": str(HOME / "wine"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml=;ucrtbase=n,b",
        "KMP_AFFINITY": "disabled",
        "LC_ALL": "C.UTF-8",
        "PYTHONPATH": f"Z:{ROOT};Z:{ROOT / 'agents'}",
        "PYTHONUNBUFFERED": "1",
        "NUMBA_CACHE_DIR": f"Z:{HOME / 'numba'}",
    }
    command = ["timeout", "--foreground", str(TIME_LIMIT_S), "wine", *map(str, arguments)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=cwd, env=own | variables, **pipes) as process:
        process.stdin.close()
        for line in process.stdout:
            print(line.decode("cp1252", "replace").rstrip(), flush=True)
    if process.returncode:
        sys.exit(f"{shlex.join(command[3:])} failed with the status {process.returncode}")


def install() -> None:
    if missing := [name for name in ("wine", "micromamba") if not shutil.which(name)]:
        sys.exit(f"make windows needs {' and '.join(missing)}")
    if (HOME / ".installed").exists():
        return
    conda = ["micromamba", "create", "--yes", "--quiet", "--platform", "win-64"]
    subprocess.run([*conda, "-c", "conda-forge", "-p", PYTHON.parent, "python=3.11"], check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--target", PACKAGES]
    pip += ["--platform", "win_amd64", "--python-version", "3.11", "--only-binary=:all:"]
    subprocess.run([*pip, "--upgrade", ROOT, *WITH_DEPENDENCIES], check=True)
    subprocess.run([*pip, "--no-deps", *WITHOUT_DEPENDENCIES], check=True)
    for package in ("mhgym", "mhgym_agents"):  # the clone's sources are what is tried
        shutil.rmtree(PACKAGES / package)
    wine("winecfg", "-v", "win10")
    (HOME / ".installed").touch()


def commands() -> None:
    """A sweep before anything is compiled, the README's code and commands, and a few more."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    shutil.rmtree(HOME / "numba", ignore_errors=True)
    with tempfile.TemporaryDirectory() as folder:

        def run_command(command: str) -> None:
            print(f"> {command}", flush=True)
            wine(PYTHON, "-m", "mhgym_agents", *shlex.split(command, comments=True)[1:], cwd=folder)

        def run_code(code: str) -> None:
            Path(folder, "script.py").write_text(code, encoding="utf-8")
            wine(PYTHON, "script.py", cwd=folder)

        run_command(SWEEP)
        for code in re.findall(r"```python\n(.*?)```", readme, re.DOTALL):  # it saves a model
            run_code(code)
        for command in (*re.findall(r"^mhgym .*", readme, re.MULTILINE), *OTHER_COMMANDS):
            run_command(command)
        run_code(HOLDING_A_CURVE_OPEN)


def tests(*arguments: str) -> None:
    options = ["-p", "no:cacheprovider", "--timeout=600", "-k", f"not ({' or '.join(LEFT_OUT)})"]
    ignored = ["--ignore=tests/test_site.py", "--ignore=tests/test_tutorial.py"]
    wine(PYTHON, "-m", "pytest", *options, *ignored, *arguments)


if __name__ == "__main__":
    part, *rest = sys.argv[1:] or [None]
    install()
    if part in (None, "commands"):
        commands()
    if part in (None, "tests"):
        tests(*rest)
