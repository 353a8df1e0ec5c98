import pytest
from PIL import Image

import reference
from helpers import HOLD, make
from mhgym import Config
from mhgym.traces import EXAMPLE, place, read
from mhgym_agents.output import trace_summary

SPACING_M = 1000 * 3**0.5


def test_each_slot_holds_the_users_inside_the_sectors(walkers):
    env = make(
        trace=walkers, trace_stations=((5000, 0), (5000, SPACING_M)), trace_seconds_per_slot=1.5
    )
    trace, demands, seen = read(walkers), {}, 0
    env.reset(seed=1)
    start = env.simulator.batch.cells["trace_start_slot"][0]
    for step in range(1, 120):
        env.step(HOLD)
        slot = env.snapshot()
        turned = {
            name: (y, 5000 - x) for name, (x, y) in trace.positions((start + step) * 1.5).items()
        }
        inside = {
            n: pytest.approx((x, y))
            for n, (x, y) in turned.items()
            if abs(y) <= min(x, SPACING_M - x) / 3**0.5
        }
        assert {
            trace.ids[i]: tuple(xy) for i, xy in zip(slot.user_id, slot.positions_m, strict=True)
        } == inside
        assert (reference.busy_time(slot) <= 1 + 1e-9).all()
        for user, demand in zip(slot.user_id, slot.demand_mbps, strict=True):
            assert demands.setdefault(user, demand) == demand
        seen += len(inside)
    assert seen > 500
    assert set(demands.values()) == {0.25, 0.128, 0.384}


def test_episodes_start_at_seeded_offsets_and_end_with_the_trace():
    env, lengths = make(trace=EXAMPLE, trace_seconds_per_slot=10), []
    for seed in (0, 1, 2, 3, 0):
        env.reset(seed=seed)
        lengths.append(next(step for step in range(1, 999) if env.step(HOLD)[3]))
        assert env.simulator.batch.cells["trace_start_slot"][0] + lengths[-1] == 90
    assert lengths[0] == lengths[-1]
    assert len(set(lengths)) > 2


def test_episodes_avoid_the_tail_in_which_ns2_stragglers_arrive(tmp_path):
    lines = [f"$node_({n}) set {axis}_ 0" for n in range(3) for axis in "XY"]
    lines += [f'$ns_ at 500 "$node_({n}) setdest 100 0 {v}"' for n, v in enumerate((9, 9, 0.001))]
    (tmp_path / "setdest").write_text("\n".join(lines))
    env = make(trace=tmp_path / "setdest")
    for seed in range(20):
        env.reset(seed=seed)
        assert env.simulator.batch.cells["trace_start_slot"][0] < 320


def test_the_cell_is_centred_on_most_records_and_a_changed_file_is_read_again(tmp_path):
    path = tmp_path / "two.csv"
    for town in (7, 12):
        spots = [(90_000 + i, -40_000) for i in range(town)] + [(i, 0) for i in range(5)]
        path.write_text(
            "time,id,x,y\n"
            + "".join(f"{t},{n},{x},{y}\n" for n, (x, y) in enumerate(spots) for t in (0, 9))
        )
        env = make(trace=path)
        assert env.reset(seed=0)[1]["users"] == town
        assert env.snapshot().positions_m.mean(axis=0) == pytest.approx([SPACING_M / 2, 0])


@pytest.mark.filterwarnings("ignore:.*nearly empty")
def test_stations_in_degrees_set_the_cells_size(tmp_path):
    (tmp_path / "gps.csv").write_text("time,id,lat,lon\n0,a,45.002,7\n9,a,45.002,7\n")
    env = make(trace=tmp_path / "gps.csv", trace_stations=[(45, 7), (45.01, 7)])
    env.reset(seed=0)
    assert env.snapshot().positions_m[0] == pytest.approx([222.3, 0], abs=0.1)
    assert env.snapshot().transmitters_m[1] == pytest.approx([1111.3, 0], abs=0.1)


def test_an_empty_cell_says_where_the_users_are(walkers, cli):
    with pytest.raises(
        ValueError, match=r"nobody is inside.*x from 0 to 5\d\d\d m.*trace_stations"
    ):
        make(trace=walkers, trace_stations=((-9000, 0), (-7000, 0)))
    assert cli("eval", "--trace", walkers, "--trace-stations=-9000,0,-7000,0").refused(
        "--trace-stations"
    )
    assert cli("trace", walkers, "--trace-stations", "1,2").refused("four numbers")
    assert cli("trace", walkers, "--trace-stations", "1,2,1,2").refused("0.0 m apart")


def test_the_trace_command(cli, tmp_path):
    (tmp_path / "t.csv").write_text("time,id,x,y\n5,a,800,0\n25,a,900,10\n5,b,800,0\n15,b,-50,70\n")
    status, out, _ = cli("trace", "t.csv", "--trace-stations", "0,0,1732,0", "--out", "map.png")
    facts = dict(map(str.strip, line.split(":")) for line in out.splitlines())
    assert (status, facts["users"], facts["duration"]) == (0, "2", "20 s")
    assert facts["extent"] == "x -50.0 to 900.0 m, y 0.0 to 70.0 m"
    assert facts["inside the sectors"].startswith("75.0%")
    assert Image.open(tmp_path / "map.png").width > 500


@pytest.mark.parametrize(("far_m", "titles"), [(900, ["t.csv"]), (90_000, ["t.csv", "the cell"])])
def test_a_sprawling_trace_is_also_drawn_close_up(tmp_path, far_m, titles):
    (tmp_path / "t.csv").write_text(f"time,x,y\n0,0,0\n1,9,0\n2,{far_m},0\n")
    figure = trace_summary.draw(place(Config(trace=tmp_path / "t.csv")))
    assert [plot.get_title() for plot in figure.axes] == titles
    assert figure.axes[-1].dataLim.width < 2000
