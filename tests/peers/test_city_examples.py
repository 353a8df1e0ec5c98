"""The city's two examples, with the real tools: Sionna RT and SUMO."""

import os
import re
import shutil
import subprocess
import sys
from glob import glob
from pathlib import Path

import numpy as np
import pytest

from mhgym.city import load_city
from mhgym.traces import read

EXAMPLES = Path(__file__).parents[2] / "examples" / "city"

# Without a GPU, Sionna compiles with LLVM. It is shown Debian's, unless another is named.
_DEBIANS = glob("/usr/lib/*/libLLVM-19.so")
LLVM = {"DRJIT_LIBLLVM_PATH": _DEBIANS[0]} if _DEBIANS else {}
NO_LLVM = (
    "Sionna RT needs a GPU or LLVM 19. On Debian, run `apt install libllvm19`; elsewhere, set "
    "DRJIT_LIBLLVM_PATH to that library."
)


def run(script, folder, *arguments):
    """What the script prints."""
    command = [sys.executable, EXAMPLES / script, *arguments]
    done = subprocess.run(
        command, cwd=folder, env=LLVM | os.environ, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Warning: munich.npz" not in done.stderr
    return done.stdout


def mbps(printed, policy):
    return float(re.search(rf"^\W*{policy}\W+(\d+\.\d+)", printed, re.MULTILINE)[1])


def test_sionna_traces_munich_into_a_radio_map(tmp_path):
    if not (LLVM or "DRJIT_LIBLLVM_PATH" in os.environ or shutil.which("nvidia-smi")):
        pytest.fail(NO_LLVM, pytrace=False)
    printed = run("sionna_munich.py", tmp_path, "500000")
    assert min(mbps(printed, policy) for policy in ("no-relay", "threshold", "ppo")) > 20
    sites = [(0, 30), (-290, 200), (230, 260), (270, -170), (-220, -230)]
    sectors, traced = load_city(sites=sites).transmitters()[:, :2], np.load(tmp_path / "munich.npz")
    row, column = np.indices(traced["gain_db"].shape[2:]) + 0.5
    centres = traced["origin_m"] @ (1, 1j) + traced["square_m"] * (column + 1j * row)
    offsets = centres - (sectors["x_m"] + 1j * sectors["y_m"])[..., None, None]
    headings = (10 ** (traced["gain_db"][:, :2] / 10) * offsets).sum(axis=(2, 3))
    # Walls turn a single sector's power aside, but on average it goes where the sectors point.
    agreement = (headings / abs(headings) / np.exp(1j * np.radians(sectors["azimuth_deg"]))).mean()
    assert abs(agreement) > 0.5
    assert abs(np.angle(agreement, deg=True)) < 20


def test_sumos_berlin_becomes_a_trace(tmp_path):
    printed = run("sumo_berlin.py", tmp_path)
    users, handovers = map(int, re.search(r"(\d+) users .* made (\d+) handovers", printed).groups())
    assert 500 < users < len(read(tmp_path / "berlin.xml.gz").ids)
    assert handovers > users
    assert min(mbps(printed, policy) for policy in ("no-relay", "threshold", "ppo")) > 20
