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
    (tmp_path / "early.plt").write_text(plt(30, "23:59:50", "23:59:55"), newline="")
    (tmp_path / "late.PLT").write_text(plt(31, "00:00:10", "00:00:20"), newline="")
    (tmp_path / "none.plt").write_text(TITLE, newline="")
    with pytest.warns(UserWarning, match=r"left out 1 item .*none\.plt"):
        trace = read(tmp_path)
    assert [[*trace.positions(t)] for t in (2, 10, 25)] == [["early"], [], ["late"]]


@pytest.mark.parametrize("midnight", ["23:59:60", "24:00:00"])
def test_a_leap_second_and_the_end_of_a_day(parse, midnight):
    assert parse(plt(30, "23:59:50", midnight)).duration_s == 10


def test_impossible_rows_do_not_refuse_a_folder(tmp_path):
    good = plt(30, "12:00:00", "12:00:05", "12:00:10")
    (tmp_path / "a.plt").write_text(good.replace("39.9001", "400.2"), newline="")
    (tmp_path / "b.plt").write_text(plt(30, "12:00:00").replace("39.9000", "400.2"), newline="")
    with pytest.warns(UserWarning, match="skipped|left out") as caught:
        trace = read(tmp_path)
    assert (trace.ids, trace.time_s.tolist()) == (("a",), [0, 10])
    assert "1 record with an impossible latitude or longitude (on line" in str(caught[0].message)
    assert "b.plt" in str(caught[1].message)


def test_ozi_explorer_counts_days(parse):
    text = TITLE + "0,9.000,0,-777,45000.500,15-Mär-23,12:00:00\n0,9.001,0,-777,45000.501,,\n"
    with pytest.raises(ValueError, match=r"OziExplorer.*time=5\[d\]"):
        parse(text)
    trace = parse(text, columns="time=5[d],lat=2,lon=1")
    assert trace.duration_s == pytest.approx(86.4)
    assert trace.xy_m[1] - trace.xy_m[0] == pytest.approx([0, 110.6], abs=0.1)
    with pytest.warns(UserWarning, match="has no demand, so that named column is ignored"):
        parse(text, columns="time=5[d],demand=3")
