"""A CSV's names, its users, and its lost fixes."""

import numpy as np
import pytest

from helpers import assert_at

WALK = "time,x,y\n0,100,0\n10,200,0\n20,300,0\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (WALK, None),
        ("My walk: time, x, y\n\n" + WALK + "\n,,\n" + WALK, None),
        (WALK.replace("\n", ",7\n").replace("y,7", "y,speed"), None),
        (WALK.partition("\n")[2], "time=1,x=2,y=3"),
        ("id,time,x,y\n1,0,100,0\n2,10,200,0\n", "id=none"),
    ],
)
def test_one_track_needs_no_id(parse, content, columns):
    assert_at(parse(content, columns=columns), 5, {"0": (150, 0)})


def test_several_users_under_an_unknown_name_do_not_pass_as_one(parse):
    rows = [f"{t},{'ab'[t % 2]},{500 * (t % 2)},0\n" for t in range(9)]
    with pytest.warns(UserWarning, match="one user, who leaps to and fro.*id=NAME"):
        parse("time,bike,x,y\n" + "".join(rows))
    with pytest.raises(ValueError, match=r"line 3: .*no id column.*id=NAME"):
        parse("time,bike,x,y\n0,a,0,0\n0,b,9,9\n")


@pytest.mark.parametrize("word", ["", " ", "NaN", "nan", "NA", "N/A", "#N/A", "null", "NULL"])
def test_lost_fixes(parse, word):
    rows = f"0,a,100,0\n10,a,{word},{word}\n20,a,300,0\n0,b,0,50\n10,b,7,{word}\n20,b,0,150\n"
    notice = r"skipped 2 records with no position \(first on line 3\)"
    with pytest.warns(UserWarning, match=notice):
        assert_at(parse("time,id,x,y\n" + rows), 10, {"a": (200, 0), "b": (0, 100)})
    with pytest.warns(UserWarning, match="skipped 1 record"):
        assert_at(parse(WALK.replace("200,0", f"{word},{word}")), 10, {"0": (200, 0)})


def test_errors_keep_their_lines_after_a_lost_fix(parse):
    with pytest.raises(ValueError, match="line 6: x 'far'"):
        parse(WALK + "30,,\n40,far,0\n")


def test_a_user_whose_records_are_all_far_apart_is_announced(parse):
    quick = "".join(f"{t},a,{t},0\n" for t in range(20))
    with pytest.warns(UserWarning, match="1 user, such as 'slow', will never stay"):
        parse("time,id,x,y\n" + quick + "0,slow,0,0\n100,slow,5,0\n200,slow,9,0\n")


def test_one_tracks_fixes_may_share_a_time_if_the_user_says_so(parse):
    with pytest.raises(ValueError, match=r"line 5: .*id=none"):
        parse(WALK + "10,201,0\n")
    with pytest.warns(UserWarning, match=r"1 record with the time of an earlier one \(on line 5"):
        assert_at(parse(WALK + "10,201,0\n", columns="id=none"), 10, {"0": (200, 0)})


@pytest.mark.parametrize("users", [2, 3, 30])
def test_users_in_turn_are_noticed_however_many(parse, users):
    homes = np.random.default_rng(0).uniform(0, 2000, (users, 2))
    rows = [f"{t},{t % users},{x + t / 9},{y}\n" for t in range(90) for x, y in [homes[t % users]]]
    with pytest.warns(UserWarning, match="leaps to and fro"):
        parse("time,bike,x,y\n" + "".join(rows))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("corners", [2, 5, 200])
def test_street_corners_are_no_leaps(parse, corners):
    generator = np.random.default_rng(corners)
    turns = generator.choice([-1, 1], corners + 1) * generator.uniform(85, 110, corners + 1)
    turns[19::20] = 180
    path = np.cumsum(np.append(0, 250 * np.exp(1j * np.radians(np.cumsum(turns)))))
    rows = [f"{30 * i},{z.real},{z.imag},8\n" for i, z in enumerate(path)]
    parse("time,x,y,speed\n" + "".join(rows))


@pytest.mark.parametrize("order", [1, -1])
def test_a_coarse_clock_costs_only_the_further_fixes_of_a_tick(parse, order):
    rows = [f"{name},09:0{i // 3},{400 * i},0\n" for name in "ab" for i in range(12)]
    with pytest.warns(UserWarning, match="skipped 16 records with the time of an earlier one"):
        trace = parse("id,time,x,y\n" + "".join(rows[::order]))
    x = 1200 if order == 1 else 2000
    assert_at(trace, 60, {"a": (x, 0), "b": (x, 0)})


def test_a_second_column_tells_apart_users_who_share_an_id(parse):
    text = "time,id,x,y,mode\n" + "".join(f"{t},1,0,{t},car\n{t},1,800,0,bus\n" for t in range(5))
    with pytest.raises(ValueError, match="type=NAME"):
        parse(text)
    assert_at(parse(text, columns="type=mode"), 2, {"1": (0, 2), "bus:1": (800, 0)})


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t"])
@pytest.mark.parametrize(
    "names",
    [
        ("Lcl Date", "Lcl Time", "Latitude", "Longitude"),
        ("date", "Time Local", "GPS Lat", "Device Longitude"),
        ("Date (yyyy-mm-dd)", "Time (hh:mm:ss)", "lat", "lon"),
    ],
)
def test_names_of_two_words(parse, delimiter, names):
    rows = [names, ("2023-12-31", "23:59:58", "8.5", "3"), ("2024-01-01", "00:00:03", "8.5", "3")]
    assert parse("\n".join(map(delimiter.join, rows))).duration_s == 5


@pytest.mark.parametrize("delimiter", [",", ", ", "\t"])
def test_an_unknown_name_of_two_words_is_refused_as_such(parse, delimiter):
    text = "Lap Time,x,y\n0,0,0\n7,50,0\n".replace(",", delimiter)
    with pytest.raises(ValueError, match=r"no column for the time among \['Lap Time'"):
        parse(text)
    assert parse(text, columns="time=Lap Time").duration_s == 7


def test_a_name_of_two_words_displaces_no_plain_one(parse):
    text = "date,Local Time,x,y\n2024-01-31 10:00:00,late,0,0\n2024-01-31 10:00:09,late,5,0\n"
    assert parse(text).duration_s == 9
    text = "time,Log Date,x,y\n0,2024-01-31,0,0\n70,2024-02-01,5,0\n"
    assert parse(text).duration_s == 70


def test_of_two_clocks_the_named_one_takes_its_own_date(parse):
    text = (
        "Local Date,Local Time,UTC Date,UTC Time,x,y\n"
        "2024-02-01,01:59:55,2024-01-31,23:59:55,0,0\n2024-02-01,02:00:05,2024-02-01,00:00:05,5,0\n"
    )
    with pytest.raises(ValueError, match="'Local Time' and 'UTC Time' could each be the time"):
        parse(text)
    assert parse(text, columns="time=UTC Time").duration_s == 10
