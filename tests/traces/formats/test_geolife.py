import pytest

from mhgym.traces import read

TITLE = "A ride\nWGS 84\nFeet\nUnused\n0,2,255,ride,0,0,2,0\n0\n"


def plt(day, *clocks):
    rows = (f"39.9{i:03},116.3,0,90,39844.5,2009-01-{day},{t}\n" for i, t in enumerate(clocks))
    return (TITLE + "".join(rows)).replace("\n", "\r\n")


@pytest.mark.parametrize("columns", [None, "lat=1,lon=2,date=6,time=7"])
def test_one_track(parse, columns):
    with pytest.warns(UserWarning, match=r"time of an earlier one \(on line 9"):
        trace = parse(plt(30, "12:00:00", "12:00:05", "12:00:05", "12:00:20"), columns=columns)
    assert (len(trace.ids), trace.time_s.tolist()) == (1, [0, 5, 20])
    assert trace.xy_m[2] - trace.xy_m[0] == pytest.approx([0, 33.3], abs=0.1)


def test_a_folders_files_share_a_clock(tmp_path):
    (tmp_path / "early.plt").write_text(plt(30, "23:59:50", "23:59:55"))
    (tmp_path / "late.PLT").write_text(plt(31, "00:00:10", "00:00:20"))
    (tmp_path / "none.plt").write_text(TITLE)
    with pytest.warns(UserWarning, match=r"left out 1 item .*none\.plt"):
        trace = read(tmp_path)
    assert [[*trace.positions(t)] for t in (2, 10, 25)] == [["early"], [], ["late"]]
