"""Where episodes start, and what users are told when the cell is nearly empty."""

import warnings

import numpy as np
import pytest

from helpers import HOLD, make, random_actions, trajectory
from mhgym import Config
from mhgym.traces import EXAMPLE, place

STATIONS = ((0, 0), (1732, 0))
sparse = pytest.mark.filterwarnings("ignore:.*scores will say little")


def write_trips(path, starts_s, users=1, length_s=240):
    """Groups that walk east inside the cell, with a record each 30 s."""
    rows = (
        f"{start + t},{trip}-{user},{300 + 2 * t},{trip % 50 + user}\n"
        for trip, start in enumerate(starts_s)
        for user in range(users)
        for t in range(0, length_s + 1, 30)
    )
    path.write_text("time,id,x,y\n" + "".join(rows))
    return path


def start_slot(env, seed):
    env.reset(seed=seed)
    return int(env.simulator.batch.cells["trace_start_slot"][0])


def users_by_slot(env, seed):
    counts = [env.reset(seed=seed)[1]["users"]]
    for _ in range(200):
        *_, ended, info = env.step(HOLD)
        counts.append(info["users"])
        if ended:
            break
    return counts


# From release 1.0.0: for seeds 0 to 3, the first slot and the sum of 30 rewards.
RELEASED = {
    "example": [(620, 174.08), (575, 209.792), (235, 179.712), (382, 275.584)],
    "intermittent": [(7567, 141.184), (10168, 126.848), (2576, 168.576), (2587, 199.68)],
}


@sparse
@pytest.mark.parametrize("name", RELEASED)
def test_traces_keep_their_released_episodes(tmp_path, name):
    """In "intermittent", most draws miss; relay failures follow the draws in the same stream."""
    intermittent = write_trips(tmp_path / "t.csv", range(0, 20_000, 2500), users=40)
    trace = EXAMPLE if name == "example" else intermittent
    env = make(trace=trace, relay_failure_probability=0.1)
    for seed, (slot, total) in enumerate(RELEASED[name]):
        assert start_slot(env, seed) == slot
        assert trajectory(env, random_actions(30))[:, -1].sum() == pytest.approx(total, abs=1e-8)


@sparse
def test_episodes_start_early_in_rare_trips(tmp_path):
    days_s = np.array([0, 130, 270, 400]) * 86_400
    env = make(trace=write_trips(tmp_path / "t.csv", days_s))
    starts = np.array([start_slot(env, seed) for seed in range(80)])
    trip = days_s.searchsorted(starts, "right") - 1
    assert set(trip) == {0, 1, 2, 3}
    assert (starts - days_s[trip]).max() < 120
    assert len(set(starts)) > 60
    counts = users_by_slot(env, 0)
    assert (len(counts), min(counts[:120])) == (201, 1)


@sparse
@pytest.mark.parametrize(
    ("rows", "slots"),
    [
        ("0,a,-1e6,0,\n2e6,a,1e6,0,\n", range(1_000_000, 1_001_733)),  # inside between records
        ("0,a,800,0,0\n5e6,a,800,0,1\n5000003,a,800,0,0\n9e6,a,800,0,0\n", (5e6, 5e6 + 1)),
        (
            "0,a,-999,0,\n5e6,a,-999,0,\n5e6,b,800,0,\n5000020,b,800,0,\n",
            range(5_000_000, 5_000_010),
        ),
    ],
    ids=["passing through", "idle but for a moment", "only at the end"],
)
def test_episodes_find_the_few_slots_with_a_user(tmp_path, rows, slots):
    (tmp_path / "t.csv").write_text("time,id,x,y,demand\n" + rows)
    env = make(trace=tmp_path / "t.csv", trace_stations=STATIONS, trace_max_gap_s=1e9)
    for seed in range(20):
        assert start_slot(env, seed) in slots
        assert len(env.snapshot().user_id) == 1


def test_the_counts_are_those_of_the_users_positions(walkers):
    config = Config(trace=walkers, trace_seconds_per_slot=1.7, cell_radius_m=300)
    placed = place(config)
    places = (placed.recorded.positions(1.7 * slot).values() for slot in range(300))
    inside = [placed.placement.holds(np.reshape([*xy], (-1, 2))).sum() for xy in places]
    counted = placed.occupancy.users.repeat(np.diff(placed.occupancy.edges))
    assert counted[:300].tolist() == inside
    assert max(inside) > 5


@sparse
@pytest.mark.parametrize("apart_s", [500, 30_000, 10**7])
def test_the_estimate_of_empty_slots_is_what_episodes_meet(tmp_path, apart_s):
    path = write_trips(tmp_path / "t.csv", range(0, 9 * apart_s, apart_s))
    env = make(trace=path)
    met = np.concatenate([users_by_slot(env, seed) for seed in range(60)])
    assert place(Config(trace=path)).occupancy.in_episodes.mean() == pytest.approx(
        met.mean(), abs=0.08
    )


def test_a_sparse_trace_warns_once_and_a_busy_one_never(tmp_path):
    starts_s = range(0, 10**8, 10**7)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # Gymnasium's, about the id
        make(trace=write_trips(tmp_path / "groups.csv", starts_s, users=5))
        make(trace=EXAMPLE, trace_seconds_per_slot=3.0)
        alone = write_trips(tmp_path / "alone.csv", starts_s)
        make(trace=alone, trace_overlay=True)
        make(trace=alone)
        make(trace=tmp_path / ".." / tmp_path.name / alone.name, backhaul_mbps=3.0)
    (message,) = [str(warning.message) for warning in caught]
    assert message.startswith(f"{alone}: the cell is nearly empty")
    assert message.endswith("(--trace-overlay), which keeps 10 users in the cell")


@pytest.mark.parametrize(
    ("rows", "fields", "advice"),
    [
        ("0,a,800,0,0\n9,a,800,0,0\n", {}, "mostly empty.* 100% hold none.*a demand above 0$"),
        ("0,a,800,0,\n9,a,800,0,\n", {}, "use a trace with more users$"),
        ("0,a,800,0,\n9,a,800,0,\n", {"trace_overlay": True, "users": 1}, "raise users"),
        ("0,a,800,0,\n9,a,9e3,0,\n19,a,9e3,0,\n", {}, "33% of the records.*lower trace_seconds"),
    ],
)
def test_the_advice_fits_the_cause(tmp_path, rows, fields, advice):
    (tmp_path / "t.csv").write_text("time,id,x,y,demand\n" + rows)
    with pytest.warns(UserWarning, match=advice):
        make(trace=tmp_path / "t.csv", trace_stations=STATIONS, **fields)


@pytest.mark.parametrize(
    "command",
    [
        ["trace"],
        ["eval", "--policy", "table1", "--policy", "hold", "--episodes", 2, "--trace"],
        ["train", "--algo", "a2c", "--steps", 16, "--hyper", "n_envs=2", "--out", "r", "--trace"],
    ],
    ids=lambda command: command[0],
)
@pytest.mark.filterwarnings("always")
def test_commands_warn_once(cli, tmp_path, command):
    status, _, err = cli(*command, write_trips(tmp_path / "t.csv", range(0, 10**8, 10**7)))
    assert (status, err.count("nearly empty"), err.count("--trace-overlay")) == (0, 1, 1)
