"""Ten million steps over random valid configs and random actions. Run `python benchmarks/soak.py`.

Every step of every cell is checked for NaN, the paper's (3) to (6), its reward and, with
queues, for a leak. A tenth of the steps run in a second process with Numba's bounds checks on.
"""

import os
import subprocess
import sys
import warnings
from typing import Any

import numpy as np
from speed import peak_mb

import mhgym
from mhgym.layout import SLOT_S
from mhgym.planning import Planner
from mhgym.traces import EXAMPLE

CELLS, SLOTS = 64, 100
MAX_GROWTH_MB = 20


def random_fields(generator: np.random.Generator) -> dict[str, Any]:
    """Each numeric field is sometimes moved: near its default, anywhere, or to a limit."""
    fields: dict[str, Any] = {}
    for name, field in mhgym.Config.model_fields.items():
        if (
            isinstance(field.default, float)
            and not name.startswith(("trace", "exact"))
            and generator.random() < 0.15
        ):
            low, high = field.metadata[0].ge, field.metadata[1].le
            near = np.clip(field.default * generator.lognormal(0, 0.5), low, high)
            fields[name] = generator.choice([near, near, generator.uniform(low, high), low, high])
    classes = [
        {
            "rate_mbps": generator.lognormal(-1.5, 1.5),
            "share": generator.uniform(0.1, 2),
            "priority": generator.choice([1, 1, 0.1, 5]),
        }
        for _ in range(generator.integers(1, 5))
    ]
    for name, high in (("users", 120), ("crowds", 16)):
        if generator.random() < 0.25:
            fields[f"{name}_range"] = np.sort(generator.integers(1, high + 1, 2))
    for name in ("load_range_mbps", "backhaul_range_mbps", "relay_link_range_mbps"):
        if generator.random() < 0.25:
            fields[name] = np.sort(generator.lognormal(2.5, 1.5, 2))
    if generator.random() < 0.25:
        fields["crowd_share_range"] = np.sort(generator.random(2))
    if generator.random() < 0.4:
        fields["link_block_probability"] = generator.choice([0.02, 0.3, 1])
    if generator.random() < 0.4:
        fields["fading_correlation"] = generator.choice([0, 0.9, 1, generator.random()])
    if generator.random() < 0.4:
        fields["queue_deadline_slots"] = generator.choice([1, 2, 10, 100])
    return fields | {
        "version": int(generator.integers(2)),
        "scheduler": generator.choice(["rate", "rate", "proportional-fair"]),
        "users": generator.choice([0, 1, 2, 10, 40, 70, 70, 200]),
        "classes": classes,
        "crowds": generator.integers(1, 17),
        "initial_k": generator.choice([0, 1, generator.random()], 4),
        "action_type": generator.choice(["multidiscrete", "discrete", "continuous"]),
        "solver": "refined" if generator.random() < 0.15 else "heuristic",
        "relay_coverage_percent": generator.uniform(0, 100) if generator.random() < 0.2 else None,
        "trace": EXAMPLE if generator.random() < 0.08 else None,
        "trace_overlay": generator.random() < 0.5,
    }


def check(envs: Any, observations: Any, rewards: Any) -> None:
    batch, cells = envs.simulator.batch, envs.num_envs
    users, links = batch.users, np.maximum(batch.cells["link_mbps"].T, 1e-200)
    live = np.arange(users.shape[1]) < batch.cells["users"][:, None]
    cell, user = np.nonzero(live & (users["route"] >= 0))
    route, demand = users["route"][cell, user], users["demand_mbps"][cell, user]
    last_hop = np.array([0, 1, 2, 3, 2, 3])[route]
    access = demand / users["rate_mbps"][cell, user, last_hop]
    busy = np.bincount(4 * cell + last_hop, access, 4 * cells).reshape(cells, 4).T.astype(float)
    flow = np.bincount(6 * cell + route, demand, 6 * cells).reshape(cells, 6).T
    busy[:2] += [flow[2] + flow[5], flow[3] + flow[4]] / links[:2]
    busy[2:] += [flow[5], flow[4]] / links[2]
    assert (busy <= 1 + 1e-9).all(), "a transmitter is overbooked"
    assert ((observations >= 0) & (observations <= 1)).all(), "an observation is out of its space"
    stepped = batch.cells["slot"] > 0
    assert np.allclose(rewards, flow.sum(axis=0) * stepped), "a reward is not the served demand"


def check_queues(envs: Any, before_mbit: Any, infos: dict[str, Any]) -> None:
    """The backlog changes by what came and went, and is what the queues' slots hold."""
    batch, backlog = envs.simulator.batch, infos["backlog_mbit"]
    before_mbit = before_mbit * (batch.cells["slot"] > 0)
    arrived = infos["arrived_mbps"] * SLOT_S
    left = (infos["throughput_mbps"] + infos["dropped_mbps"]) * SLOT_S
    tolerance = 1e-9 * (before_mbit + arrived) + 1e-15
    assert (abs(before_mbit + arrived - left - backlog) <= tolerance).all(), "a bit has leaked"
    deadline, now = batch.rings.shape[2], batch.cells["slot"][:, None, None]
    arrival = now - (now - np.arange(deadline)) % deadline
    live = np.zeros(batch.flows.shape, bool)
    cell, user = np.nonzero(np.arange(live.shape[1]) < batch.cells["users"][:, None])
    live[cell, batch.users["flow"][cell, user]] = True
    waiting = (arrival >= batch.flows["oldest_slot"][..., None]) & live[..., None]
    held = (batch.rings * waiting).sum(axis=(1, 2)) * SLOT_S
    assert (abs(held - backlog) <= tolerance).all(), "the queues do not hold the backlog"


def play(envs: Any, generator: np.random.Generator, slots: int) -> None:
    _, infos = envs.reset(seed=int(generator.integers(2**40)))
    shape = envs.action_space.shape
    for _ in range(slots):
        if envs.config.action_type == "continuous":
            actions = generator.uniform(-1, 1, shape)
        else:
            actions = generator.integers(81 if len(shape) == 1 else 3, size=shape)
        before = infos.get("backlog_mbit")
        observations, rewards, _, _, infos = envs.step(actions)
        check(envs, observations, rewards)
        if before is not None:
            check_queues(envs, before, infos)
    assert (rewards <= Planner(envs).bound() * (1 + 1e-9) + 1e-12).all(), "the bound is passed"


def soak(steps: int, seed: int) -> None:
    warnings.filterwarnings("ignore", ".*the cell is .* empty")  # random cells often are
    generator = np.random.default_rng(seed)
    count, peaks = -(-steps // (2 * CELLS * SLOTS)), []
    configs = [random_fields(generator) for _ in range(count)]
    # Each config plays again with other episodes, so that a higher peak is no mere larger config.
    for number, fields in 2 * list(enumerate(configs)):
        try:
            envs = mhgym.MultihopCellVectorEnv(
                CELLS, max_episode_steps=70, threads=1 + number % 2, **fields
            )
            play(envs, generator, SLOTS)
            envs.close()
        except Exception as error:
            error.add_note(f"config {number}: {fields}")
            raise
        peaks.append(peak_mb())
    halfway, end = peaks[count - 1], peaks[-1]
    checks = "on" if os.environ.get("NUMBA_BOUNDSCHECK") == "1" else "off"
    print(
        f"{2 * count * CELLS * SLOTS:,} steps, {count:,} configs, bounds checks {checks}: "
        f"no fault; peak memory {halfway:.0f} MB halfway, {end:.0f} MB at the end"
    )
    assert end - halfway < MAX_GROWTH_MB, "memory grew"


if __name__ == "__main__":
    if len(sys.argv) == 3:  # STEPS SEED
        soak(*map(int, sys.argv[1:]))
    else:
        subprocess.run(
            [sys.executable, __file__, "1000000", "1"],
            env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
            check=True,
        )
        soak(9_000_000, 0)
