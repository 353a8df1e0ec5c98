"""A CSV of one track, and lost fixes."""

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
