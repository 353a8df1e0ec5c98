"""A trace over a whole area, in place of the cell's two sectors."""

import numpy as np
import pytest

from mhgym import Config
from mhgym.traces import Area, place, read_sites
from mhgym.traces.index import load_area_index

TRIANGLE = ((0.0, 0.0), (1000.0, 0.0), (0.0, 1000.0), (100.0, 100.0))  # the last is no corner


@pytest.fixture
def config(tmp_path):
    def make(rows, header="time,id,x,y", **settings):
        (tmp_path / "walk.csv").write_text(f"{header}\n{rows}")
        return Config(trace=tmp_path / "walk.csv", trace_max_gap_s=1e6, **settings)

    return make


def test_users_take_part_while_they_are_in_the_hull(config):
    # At 10 m/s along y = 400, the walker enters at x = 0 after 10 s and leaves at x = 600.
    placed = place(config("0,a,-100,400\n100,a,900,400\n"), Area(TRIANGLE, pairs=1))
    assert placed.occupancy.edges.tolist() == [0, 10, 71, 101]
    assert placed.occupancy.users.tolist() == [0, 1, 0]


def test_an_overlay_keeps_users_for_each_pair(config):
    rows = "".join(f"{100 * n},{n},10,10\n{100 * n + 50},{n},500,10\n" for n in range(30))
    index, most, _ = load_area_index(config(rows, trace_overlay=True, users=2), Area(TRIANGLE, 5))
    assert index.duration_s == 30 * 50 / 10
    assert 10 <= most <= 20


def test_a_centred_area_moves_to_the_crowd(config):
    crowd = "".join(f"0,{n},9000,-7000\n50,{n},9020,-7000\n" for n in range(5))
    square = ((-500, -500), (500, -500), (500, 500), (-500, 500))
    index, _, placement = load_area_index(
        config(crowd + "0,far,0,0\n50,far,9,9\n"), Area(square, 1, centred=True)
    )
    assert placement.origin_m == pytest.approx([9010, -7000])
    assert index.waypoints["x_m"][:2] == pytest.approx([-10, 10])


def test_a_trace_in_degrees_takes_the_frame_of_the_sites(config, tmp_path):
    (tmp_path / "sites.csv").write_text("lat,lon\n0,10\n0.01,10\n0,10.01\n")
    sites = read_sites(tmp_path / "sites.csv")
    area = Area(tuple(map(tuple, sites.xy_m)), 3, sites.projection)
    walk = config("0,a,0.001,10.001\n50,a,0.002,10.001\n", "time,id,lat,lon")
    with pytest.warns(UserWarning, match="the city is nearly empty"):
        waypoints = load_area_index(walk, area)[0].waypoints
    assert np.array(waypoints[["x_m", "y_m"]].tolist()) == pytest.approx(
        np.array([[111.32, 110.57], [111.32, 221.15]]), abs=0.01
    )
    with pytest.raises(ValueError, match=r"inside the city; the users are over 11\d km from lat"):
        load_area_index(config("0,a,1,10\n50,a,1.001,10\n", "time,id,lat,lon"), area)
    with pytest.raises(ValueError, match="the trace is in metres and the sites are in degrees"):
        load_area_index(config("0,a,5,5\n50,a,90,5\n"), area)


def test_a_trace_that_lies_elsewhere(config):
    cause = "users are at x from 5000 to 5090 m .* the city is at x from 0 to 1000 m"
    with pytest.raises(ValueError, match=cause):
        load_area_index(config("0,a,5000,5\n50,a,5090,5\n"), Area(TRIANGLE, 1))
