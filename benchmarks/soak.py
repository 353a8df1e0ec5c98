"""Ten million steps over random valid configs and random actions. Run `python benchmarks/soak.py`.

Every step of every cell is checked for NaN, for the paper's (3) to (6) with the time in which a
half-duplex relay receives, for its reward, for transmitters that send in their sleep and, with
queues, for a leak. A fifth of the configs are networks, a tenth are cities and a tenth are days in
a city; there a pair's step counts as one and is checked likewise. A tenth of the steps run in a
second process with Numba's bounds checks on.
"""

import os
import subprocess
import sys
import warnings
from typing import Any

import numpy as np
from speed import peak_mb

import mhgym
from mhgym.config import POWER_MODELS, NoEffectWarning
from mhgym.layout import SLOT_S
from mhgym.planning import Planner
from mhgym.scenarios import LOAD_PROFILES
from mhgym.traces import EXAMPLE

CELLS, SLOTS = 64, 100
NETWORKS = {7: 3, 19: 1}  # by their sites: about as many pairs as there are cells
CITIES = 8
MAX_GROWTH_MB = 20


def sectored_gain(offsets_m: Any, kind: str) -> Any:
    behind = (kind == "bs") & (offsets_m[:, 0] < 0)
    return np.where(behind, -np.inf, -30 - 35 * np.log10(np.hypot(*offsets_m.T)))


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
    if generator.random() < 0.3:
        own = {"static_share": 0.5, "antenna_share": 0, "sleep_modes": [(0.2, 0, 1), (0, 3, 2)]}
        fields["power_model"] = [*POWER_MODELS, own][generator.integers(len(POWER_MODELS) + 1)]
    if generator.random() < 0.25:
        fields["load_profile"] = ["city", (0, 1), (1, 1e-9, 5)][generator.integers(3)]
        fields["day_slots"] = generator.choice([2, 7, 200])
    if generator.random() < 0.5:
        fields["crowd_at_relay_share"] = generator.choice([0, 0.5, 1])
    return fields | {
        **generator.choice([{}, {}, {}, {"radio": "3gpp"}, {"path_gain": sectored_gain}]),
        "scenario": f"MultihopCell-v{generator.integers(3)}",
        "forwarding": generator.choice(["out-of-band", "in-band"]),
        "sleep_control": generator.random() < 0.4,
        "energy_price": generator.choice([0, 0.005]),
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


def as_network(fields: dict[str, Any], generator: np.random.Generator) -> dict[str, Any]:
    refused = ("range", "trace", "episode_share")
    kept = [k for k in fields if k == "load_range_mbps" or not any(part in k for part in refused)]
    too_many_actions = fields["sleep_control"] and fields["action_type"] == "discrete"
    return {name: fields[name] for name in kept} | {
        "scenario": "MultihopNetwork-v2",
        "sites": generator.choice(list(NETWORKS)),
        "idle_activity": generator.choice([0, 0.1, 1, generator.random()]),
        "power_control": generator.random() < 0.8 and not too_many_actions,
        "agent_reward": generator.choice(["team", "own", "priced"]),
    }


def as_city(fields: dict[str, Any], generator: np.random.Generator) -> dict[str, Any]:
    """A few sites, drawn or along a line, with generated or replayed users."""
    refused = ("path_gain", "relay_coverage_percent")
    line = np.cumsum(generator.uniform(60, 400, (generator.integers(2, 5), 1)), axis=0) * (1, 0.3)
    trace = EXAMPLE if generator.random() < 0.4 else None
    drawn = trace is not None or generator.random() < 0.7
    return {k: value for k, value in as_network(fields, generator).items() if k not in refused} | {
        "scenario": "MultihopCity-v2",
        "radio": "3gpp",
        "cell_radius_m": generator.uniform(50, 400),
        "sites": generator.choice([2, 3, 8]) if drawn else line,
        "layout_seed": generator.integers(1000),
        "handover_db": generator.choice([0, 3, 200]),
        "trace": trace,
    }


def as_day(fields: dict[str, Any], generator: np.random.Generator) -> dict[str, Any]:
    """A city that switches cells off, with or without the controls that the day leaves out."""
    discrete = fields["action_type"] == "discrete"
    return as_city(fields, generator) | {
        "scenario": "MultihopCityDay-v2",
        "sleep_control": True,
        "k_control": generator.random() < 0.2,
        "power_control": generator.random() < 0.2 and not discrete,
        "agent_reward": generator.choice(["local", "local", "team", "own"]),
    }


def check_pairs(config: Any, users: tuple[Any, ...], links: Any, infos: dict[str, Any]) -> Any:
    """Check (3) to (6) for the served users, and the air times in `infos`. Return each reward."""
    cell, route, demand, rates = users
    cells, links = len(links), np.maximum(links.T, 1e-200)
    last_hop = np.array([0, 1, 2, 3, 2, 3])[route]
    needed = demand / rates[np.arange(len(route)), last_hop]
    access = np.bincount(4 * cell + last_hop, needed, 4 * cells).reshape(cells, 4).astype(float)
    flow = np.bincount(6 * cell + route, demand, 6 * cells).reshape(cells, 6).T
    sent = ([flow[2] + flow[5], flow[3] + flow[4], flow[5], flow[4]] / links[[0, 1, 2, 2]]).T
    busy = access + sent
    if config.in_band:
        busy[:, 2:] += sent[:, :2] + sent[:, [3, 2]]
    assert (busy <= 1 + 1e-9).all(), "a transmitter is overbooked"
    assert np.allclose(infos["airtime"], access), "an air time is not its users' sum"
    assert np.allclose(infos.get("forwarding_airtime", sent), sent), "forwarding is miscounted"
    assert not (busy * infos.get("sleep", 0)).any(), "a transmitter sends in its sleep"
    watts = infos.get("pair_consumed_power_w", infos.get("consumed_power_w", 0.0))
    waking = max(mode.waking_energy_ms for mode in config.consumption.sleep_modes) / (1e3 * SLOT_S)
    most_w = 2 * (config.bs_full_load_w + config.relay_full_load_w) * (1 + waking)
    assert np.all((watts >= 0) & (watts <= most_w * (1 + 1e-9))), "the watts are out of range"
    weight, switching = 1.0, 0.0
    if config.is_city and config.equal_hours and infos["load_level"] > 0:
        levels = np.array(LOAD_PROFILES.get(config.load_profile, config.load_profile))
        weight = levels.mean() / levels.max() / infos["load_level"]
    if "switches" in infos:
        switching = config.switch_price * infos["switches"]
    return weight * flow.sum(axis=0) - config.energy_price * watts - switching


def check_networks(envs: Any, rewards: Any, infos: dict[str, Any]) -> None:
    for b in range(envs.num_envs):
        slot = envs.snapshot(b)
        users = len(slot.pair) if envs.config.trace else envs.pairs * envs.config.users
        assert len(set(slot.user_id)) == users, "a user is lost, or is in two pairs"
        served = slot.route >= 0
        users = (slot.pair, slot.route, slot.demand_mbps, slot.rate_mbps)
        own = {key: values[b] for key, values in infos.items()}
        earned = check_pairs(envs.config, [each[served] for each in users], slot.link_mbps, own)
        assert np.isclose(rewards[b], earned.mean() * (slot.slot > 0)), "a reward is wrong"
        if slot.switches_cells_off:
            off = (slot.sleep > 0) | np.tile(slot.sleep[:, :2] > 0, 2)
            assert not slot.activity[off].any(), "a transmitter that is off interferes"
            assert not slot.rate_mbps[off[slot.pair]].any(), "a transmitter that is off has a rate"
    assert (infos["harm_mbps"] >= 0).all(), "a harm is negative or NaN"
    assert np.isfinite(infos["agent_rewards"]).all(), "an agent's reward is not finite"


def check_cells(envs: Any, rewards: Any, infos: dict[str, Any]) -> None:
    cells, users = envs.simulator.batch.cells, envs.simulator.batch.users
    live = np.arange(users.shape[1]) < cells["users"][:, None]
    cell, user = np.nonzero(live & (users["route"] >= 0))
    served = (users[name][cell, user] for name in ("route", "demand_mbps", "rate_mbps"))
    earned = check_pairs(envs.config, (cell, *served), cells["link_mbps"], infos)
    assert np.allclose(rewards, earned * (cells["slot"] > 0)), "a reward is wrong"


def check_queues(envs: Any, before_mbit: Any, infos: dict[str, Any]) -> None:
    """The backlog changes by what came and went. In a cell it is what the queues' slots hold."""
    batch, backlog = envs.simulator.batch, infos["backlog_mbit"]
    before_mbit = before_mbit * (envs.simulator.slot > 0)
    arrived = infos["arrived_mbps"] * SLOT_S
    left = (infos["throughput_mbps"] + infos["dropped_mbps"]) * SLOT_S
    tolerance = 1e-9 * (before_mbit + arrived) + 1e-15
    assert (abs(before_mbit + arrived - left - backlog) <= tolerance).all(), "a bit has leaked"
    if envs.environment.network:
        return
    deadline, now = batch.rings.shape[2], batch.cells["slot"][:, None, None]
    arrival = now - (now - np.arange(deadline)) % deadline
    live = np.zeros(batch.flows.shape, bool)
    cell, user = np.nonzero(np.arange(live.shape[1]) < batch.cells["users"][:, None])
    live[cell, batch.users["flow"][cell, user]] = True
    waiting = (arrival >= batch.flows["oldest_slot"][..., None]) & live[..., None]
    held = (batch.rings * waiting).sum(axis=(1, 2)) * SLOT_S
    assert (abs(held - backlog) <= tolerance).all(), "the queues do not hold the backlog"


def run(envs: Any, generator: np.random.Generator, slots: int) -> None:
    _, infos = envs.reset(seed=int(generator.integers(2**40)))
    network = envs.environment.network
    envs.action_space.seed(int(generator.integers(2**40)))
    for _ in range(slots):
        before = infos.get("backlog_mbit")
        observations, rewards, _, _, infos = envs.step(envs.action_space.sample())
        assert ((observations >= 0) & (observations <= 1)).all(), "an observation is out of range"
        if network:
            check_networks(envs, rewards, infos)
        else:
            check_cells(envs, rewards, infos)
        if before is not None:
            check_queues(envs, before, infos)
    if not network:
        bound = Planner(envs).bound() * (1 + 1e-9) + 1e-12
        assert (infos["throughput_mbps"] <= bound).all(), "the bound is passed"


def soak(steps: int, seed: int) -> None:
    warnings.filterwarnings("ignore", ".* is (mostly|nearly) empty")  # random cells often are
    warnings.filterwarnings("ignore", ".*holds only to 5 km")
    warnings.filterwarnings("ignore", category=NoEffectWarning)
    generator = np.random.default_rng(seed)
    count, peaks = -(-steps // (2 * CELLS * SLOTS)), []
    configs = [random_fields(generator) for _ in range(count)]
    configs[::5] = [as_network(fields, generator) for fields in configs[::5]]
    configs[1::10] = [as_city(fields, generator) for fields in configs[1::10]]
    configs[2::10] = [as_day(fields, generator) for fields in configs[2::10]]
    # Each config runs again with other episodes, so that a higher peak is no mere larger config.
    for number, fields in 2 * list(enumerate(configs)):
        try:
            kind = (
                mhgym.MultihopNetworkVectorEnv if "sites" in fields else mhgym.MultihopCellVectorEnv
            )
            size = CITIES if "layout_seed" in fields else NETWORKS.get(fields.get("sites"), CELLS)
            envs = kind(size, max_episode_steps=70, threads=1 + number % 2, **fields)
            run(envs, generator, SLOTS)
            envs.close()
        except Exception as error:
            error.add_note(f"config {number}: {fields}")
            raise
        peaks.append(peak_mb())
    halfway, end = peaks[count - 1], peaks[-1]
    checks = "on" if os.environ.get("NUMBA_BOUNDSCHECK") == "1" else "off"
    print(
        f"about {2 * count * CELLS * SLOTS:,} steps, {count:,} configs, bounds checks {checks}: "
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
