import gzip
import re

import numpy as np
import pytest

from helpers import make
from mhgym.traces import read, records, trace_files
from mhgym.traces.formats import trace_file

NORTH_M, EAST_M = 110.574, 111.320  # in 0.001° at the equator, from the standard tables


def point(second, lat=0.0, lon=30.0):
    time = f"<time>2025-03-01T08:{second // 60:02}:{second % 60:02}Z</time>"
    return f'<trkpt lat="{lat}" lon="{lon}"><ele>5</ele>{time}</trkpt>\n'


def track(name, *segments):
    inside = "".join(f"<trkseg>\n{''.join(points)}</trkseg>\n" for points in segments)
    return f"<trk><name>{name}</name>\n{inside}</trk>\n"


def gpx(*parts, version="1.1"):
    space = f"http://www.topografix.com/GPX/{version.replace('.', '/')}"
    head = f'<?xml version="1.0"?>\n<gpx version="{version}" xmlns="{space}">\n'
    return f"{head}{''.join(parts)}</gpx>\n"


NORTH = track("north", [point(0), point(10, lat=0.001)])
EAST = track("east", [point(0), point(10, lon=30.002)])


def moved(trace, user):
    return np.subtract(trace.positions(10)[user], trace.positions(0)[user])


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_each_track_is_a_user_and_plans_are_not(parse, version):
    plans = (
        "<time>1999-01-01T00:00:00Z</time>",
        '<wpt lat="5" lon="5"><name>inn</name><time>1999-01-01T00:00:00Z</time></wpt>',
        '<rte><name>plan</name><rtept lat="5" lon="5"/></rte>',
    )
    extended = EAST.replace("</trkpt>", "<extensions><x:time>7</x:time></extensions></trkpt>")
    trace = parse(gpx(*plans, NORTH, extended, version=version))
    assert (trace.ids, trace.duration_s) == (("east", "north"), 10)
    assert moved(trace, "north") == pytest.approx([0, NORTH_M], abs=0.01)
    assert moved(trace, "east") == pytest.approx([2 * EAST_M, 0], abs=0.01)


def test_a_user_is_absent_between_segments(parse):
    text = gpx(track("a", [point(0), point(10)], [], [point(20), point(30)]))
    assert [t for t in (5, 15, 25) if parse(text).positions(t)] == [5, 25]
    assert parse(text, max_gap_s=10).positions(15)


def test_tracks_without_a_name_of_their_own_stay_apart(parse):
    names = ("Ride", "Ride", "", "Café &amp; back")
    text = gpx(*(track(name, [point(0), point(9)]) for name in names))
    latin = text.replace("?>", ' encoding="ISO-8859-1"?>').encode("latin-1")
    assert parse(latin).ids == ("Café & back", "Ride 1", "Ride 2", "track 3")


def test_zones_and_fractions_of_seconds(parse):
    text = gpx(track("a", [point(0), point(10), point(20)]))
    text = text.replace("08:00:10Z", "09:30:10.25+01:30").replace("08:00:20Z", "08:00:20")
    assert parse(text).time_s.tolist() == [0, 10.25, 20]


def test_untimed_points_and_second_fixes_in_one_second_are_counted(parse):
    points = [point(0), point(0, lat=0.5), '<trkpt lat="1" lon="1"/>\n', point(10, lat=0.001)]
    notice = r"1 record with no time \(on line 7\), and 1 record with the time of an earlier one"
    with pytest.warns(UserWarning, match=notice):
        trace = parse(gpx(track("a", points)))
    assert moved(trace, "a") == pytest.approx([0, NORTH_M], abs=0.01)


def test_a_point_without_a_fix_is_no_position(parse):
    marked = [point(0), point(5, 0, 0), point(10, lat=0.001)]
    for i, fix in enumerate(("2d", " none ", "dgps")):
        marked[i] = marked[i].replace("</trkpt>", f"<fix>{fix}</fix></trkpt>")
    with pytest.warns(UserWarning, match=r"1 record with no fix \(on line 6"):
        trace = parse(gpx(track("a", marked)))
    assert trace.positions(5)["a"][1] - trace.positions(0)["a"][1] == pytest.approx(55.287, 1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "foreign",
    [
        "<p:time>2030-01-01T00:00:00Z</p:time><p:fix>none</p:fix>",
        '<time xmlns="urn:other">17</time>',
        '<p:lap><trkpt lat="9" lon="9"/></p:lap>',
        '<extensions><trkpt lat="9" lon="9"/></extensions>',
    ],
)
@pytest.mark.parametrize("prefix", ["", "g:"])
def test_other_namespaces_are_ignored(parse, foreign, prefix):
    text = re.sub(r"<(/?)(?=\w)", rf"<\1{prefix}", gpx(NORTH))
    text = text.replace(" xmlns=", f' xmlns:p="urn:p" xmlns{":g" if prefix else ""}=')
    text = text.replace(f"</{prefix}trkpt>", f"{foreign}</{prefix}trkpt>")
    trace = parse(text.replace(f"</{prefix}trk>", f"<p:name>other</p:name></{prefix}trk>"))
    assert (trace.ids, trace.time_s.tolist()) == (("north",), [0, 10])


BAD = [
    (gpx(NORTH)[:-20], "line 7: the XML is cut off"),
    (gpx(NORTH).replace("<gpx", '<!DOCTYPE gpx [<!ENTITY e "x">]><gpx'), "line 2: XML entity"),
    (
        gpx(NORTH).replace("<gpx", '<!DOCTYPE gpx [<!ENTITY e SYSTEM "other.txt">]><gpx'),
        "line 2: XML entity declarations",
    ),
    (gpx("<a>" * 40), "32 levels"),
    (gpx(NORTH).replace(' lat="0.001"', ""), "line 6: <trkpt> has no attribute 'lat'"),
    (gpx(NORTH).replace("0.001", "north"), "line 6: lat 'north' is not a number"),
    (gpx(NORTH).replace("0.001", "91"), "line 6: the latitude is 91"),
    (gpx(NORTH).replace("03-01T08:00:10", "13-01T08:00:10"), "line 6: time .* is not a time"),
    (gpx(point(0)), "line 3: <trkpt> stands outside"),
    (gpx(track("a", ['<trkpt lat="1" lon="1"/>'])), "no track point has a <time>"),
    (gpx('<rte><rtept lat="5" lon="5"/></rte>'), "a planned route cannot be replayed"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_errors(parse, content, message):
    with pytest.raises(ValueError, match=message):
        parse(content)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "one.GPX").write_text(gpx(NORTH))
    (tmp_path / "two.gpx.gz").write_bytes(gzip.compress(gpx(NORTH, EAST).encode()))
    (tmp_path / "._one.GPX").write_bytes(b"\0\5")
    return tmp_path


def test_a_folders_files_share_a_clock(folder):
    (folder / "late.gpx").write_text(gpx(track("north", [point(100), point(110)])))
    (folder / "plan.gpx").write_text(gpx())
    (folder / "notes.txt").write_text("sunny")
    with pytest.warns(UserWarning, match="left out 2 items .*: notes.txt, plan.gpx"):
        trace = read(folder)
    assert set(trace.positions(5)) == {"one", "two/east", "two/north"}
    assert set(trace.positions(105)) == {"late"}
    assert moved(trace, "two/east") == pytest.approx([2 * EAST_M, 0], abs=0.01)
    assert len(trace_files(folder)) == 4


def test_a_folder_is_read_again_when_a_file_in_it_changes(folder):
    assert make(trace=folder).reset(seed=0)[1]["users"] == 3
    (folder / "one.GPX").write_text(gpx(NORTH, EAST))
    assert make(trace=folder).reset(seed=0)[1]["users"] == 4


def test_a_folders_errors_name_the_file_and_its_limits_are_for_the_whole(folder, monkeypatch):
    (folder / "x.gpx").write_text(gpx(NORTH)[:-20])
    with pytest.raises(ValueError, match=r"x\.gpx, line 7: the XML is cut off"):
        read(folder)
    monkeypatch.setattr(records, "MAX_RECORDS", 5)
    with pytest.raises(ValueError, match="limit of 5 records"):
        read(folder)
    monkeypatch.setattr(trace_file, "MAX_BYTES", len(gpx(NORTH, EAST)))
    with pytest.raises(ValueError, match="its files are larger"):
        read(folder)
    (folder / "empty").mkdir()
    with pytest.raises(ValueError, match=r"holds no \.gpx"):
        read(folder / "empty")
