import pytest

from helpers import assert_at

PLANE = "0.0 0 0 10 100 0 900 100 0\n0.0 5 5 20 5 25\n0.0 7 7\n"
SPACE = "0.0 0 0 1 10 100 0 1 900 100 0 1\n0.0 5 5 2 20 5 25 2\n0.0 7 7 3\n"


@pytest.mark.parametrize("content", [PLANE, SPACE, "#3D\n" + SPACE], ids=["2D", "3D", "marked"])
def test_nodes_wait_at_their_last_waypoints(parse, content):
    trace = parse(content)
    assert_at(trace, 5, {"0": (50, 0), "1": (5, 10), "2": (7, 7)})
    assert_at(trace, 800, {"0": (100, 0), "1": (5, 25), "2": (7, 7)})


def test_a_line_may_be_longer_than_a_csvs(parse):
    trace = parse(" ".join(f"{t}.0 {t}.5 1.0E-4" for t in range(9000)))
    assert_at(trace, 8000, {"0": (8000.5, 1e-4)})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLANE[:-3], "line 3: 2 numbers do not make whole waypoints"),
        (PLANE.replace("900", "9"), "line 1: the time 9 does not follow"),
        (PLANE.replace("25", "2.5.1"), "line 2: the value '2.5.1' is not a number"),
        ("0 1 1\n1 2 2\n2 3 3\n", "line 1: there is no header"),
    ],
)
def test_errors(parse, content, message):
    with pytest.raises(ValueError, match=message):
        parse(content)


def test_a_csv_under_a_title_of_numbers_is_a_csv(parse):
    assert_at(parse("2024 01 31\ntime,id,x,y\n0,a,5,5\n"), 0, {"a": (5, 5)})


def one_a_line(*waypoints):
    return "".join(f"{float(value)}\n" for waypoint in waypoints for value in waypoint)


WALKER = [(0, 0, 0, 0), (100, 200, 0, 0)]
AMBULANCE = [(0, 5, 5, 0), (20, 5, 45, 2), (30, 5, 99, 0), (40, 5, 45, 1), (100, 65, 45, 0)]
LATE = [(0, 9, 9, 0), (45, 7, 7, 1), (100, 7, 7, 0)]


def test_disaster_areas_nodes_are_absent_while_switched_off(parse):
    trace = parse(one_a_line(*WALKER, *AMBULANCE, *LATE))
    assert_at(trace, 10, {"0": (20, 0), "1": (5, 25)})
    assert_at(trace, 35, {"0": (70, 0)})
    assert_at(trace, 50, {"0": (100, 0), "1": (15, 45), "2": (7, 7)})
    with pytest.raises(ValueError, match=r"line 7: .* is it cut off"):
        parse(one_a_line(*WALKER)[:-4])
    with pytest.raises(ValueError, match=r"line 1: .* does not fit"):
        parse(one_a_line(range(5, 13)))
