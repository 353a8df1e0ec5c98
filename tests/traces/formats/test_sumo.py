"""What SUMO's files leave open: their unit, and who is who under a shared id."""

import numpy as np
import pytest

from helpers import assert_at


def declared_geo(*points):
    steps = "".join(
        f'<timestep time="{t}"><vehicle id="a" x="{x}" y="{y}"/></timestep>'
        for t, (x, y) in enumerate(points)
    )
    return f'<!-- <fcd-output.geo value="true"/> --><fcd-export>{steps}</fcd-export>'


@pytest.mark.parametrize("xs", [(5, 19, 33), (100, 101.2, 102.4), (900, 914, 928)])
def test_metres_under_a_header_that_says_degrees(parse, xs):
    text = declared_geo(*((x, -1.6) for x in xs))
    with pytest.raises(ValueError, match=r"look like metres.*--trace-columns x=x,y=y"):
        parse(text)
    assert_at(parse(text, columns="x=x,y=y"), 1, {"a": (xs[1], -1.6)})


@pytest.mark.parametrize(("east", "metres"), [(0.0003, 33.4), (0, 0)])
def test_degrees_under_that_header(parse, east, metres):
    trace = parse(declared_geo((0.5, 0.1), (0.5 + east, 0.1)))
    assert trace.projection.latitude == 0.1
    assert np.ptp(trace.xy_m[:, 0]) == pytest.approx(metres, abs=0.1)


@pytest.mark.parametrize(("car", "walker"), [((0, 6), (2, 9)), ((3, 9), (0, 7)), ((2, 6), (0, 9))])
@pytest.mark.parametrize("more", [("", ""), (";vehicle_lane;vehicle_edge", ";;e1")])
def test_a_person_who_shares_a_vehicles_id_and_is_passed_by_it(parse, car, walker, more):
    places = [
        {t: (14.0 * t, 0.0) for t in range(*car)},
        {t: (60.0 + t, 3.0) for t in range(*walker)},
    ]
    rows = [f"{t};7;{p[t][0]};{p[t][1]}{more[1]}\n" for t in range(9) for p in places if t in p]
    with pytest.warns(UserWarning, match="such as '7'.* a vehicle and a person"):
        trace = parse(f"timestep_time;vehicle_id;vehicle_x;vehicle_y{more[0]}\n" + "".join(rows))
    for t in range(9):
        named = zip(("7", "person:7"), places, strict=True)
        assert_at(trace, t, {name: p[t] for name, p in named if t in p})
