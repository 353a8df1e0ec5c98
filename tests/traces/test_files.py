"""Reading traces."""

import gzip

import numpy as np
import pytest

from helpers import assert_at
from mhgym.traces import read, records
from mhgym.traces.formats import trace_file

CLEAN = "time,id,x,y\n0,a,0.5,1000\n10,a,10.5,1020\n0,é,7,7\n20,é,9,7\n"
AT_5_S = {"a": (5.5, 1010), "é": (7.5, 7)}
SUMO = """<?xml version="1.0" encoding="UTF-8"?>
<fcd-export>
<timestep time="4.00"><vehicle id="a" x="0" y="0"/><person id="a" x="9" y="9"/></timestep>
<timestep time="5.00"><vehicle id="a" x="10" y="-2"/></timestep>
<timestep time="6.00"/>
<timestep time="7.00"><vehicle id="a" x="50" y="0"/></timestep>
</fcd-export>
"""
NS2 = """$node_(0) set X_ 0
$node_(0) set Y_ 0
$node_(0) set Z_ 0
$god_ set-dist 0 1 2
$ns_ at 5.0 "$node_(0) setdest 50 30 10"
$ns_ at 0.0 "$node_(0) setdest 100 0 10"
$ns_ at 12 "$node_(0) set X_ 500"
$ns_ at 20.0 "$node_(0) setdest 500 40 1"
"""


def with_times(*times):
    return "time;id;x;y\n{0};a;0.5;1000\n{1};a;10.5;1020\n{0};é;7;7\n{2};é;9;7\n".format(*times)


VARIANTS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , ").replace("\n", ",,\n"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "grouped": CLEAN.replace(",", ";")
    .replace(".", ",")
    .replace("1000", "1.000")
    .replace("1020", "1.020"),
    "quoted commas": CLEAN.replace("10.5", '"10,5"').replace(",0.5", ',"0,5"'),
    "title": "Walkers, time id x y\nsep=,\n\n" + CLEAN,
    "untidy": CLEAN + ",,,\n\n# a remark\n" + CLEAN.rstrip(),
    "order": "id,Y (m),Track_ID,X,Timestamp\n1,7,é,9,20\n2,1020,a,10.5,10\n"
    "3,7,é,7,0\n4,1000,a,.5,0\n",
    "sumo names": CLEAN.replace("time,id,x,y", "timestep_time,vehicle_id,vehicle_x,vehicle_y")
    + "30,,,\n",
    "units": "time_ms,id,x [km],y\n0,a,0.0005,1000\n10000,a,0.0105,1020\n"
    "0,é,0.007,7\n20000,é,0.009,7\n",
    "unix": with_times(1700000000, 1700000010, 1700000020),
    "unix ms": with_times(1700000000000, 1700000010000, 1700000020000),
    "compact ms": with_times(20240131235955000, 20240201000005000, 20240201000015000),
    "unix and day": with_times("Tue;1700006395", "Wed;1700006405", "Wed;1700006415").replace(
        "time", "day;time"
    ),
    "compact": with_times(20240131235955, 20240201000005, 20240201000015),
    "clock": with_times("9:59:55", "10:00:05", "10:00:15"),
    "iso": with_times(
        "2024-01-31T23:59:55Z", "2024-02-01T01:00:05+01:00", "2024-02-01 00:00:15 UTC"
    ),
    "day first": with_times("31/01/2024 23:59:55", "01/02/2024 00:00:05", "01/02/2024 00:00:15"),
    "month first": with_times("1/31/24 11:59:55 PM", "2/1/24 12:00:05 AM", "2/1/24 12:00:15 AM"),
    "dotted": with_times("01.02.2024 23:59:55", "02.02.2024 00:00:05", "02.02.2024 00:00:15"),
    "month names": with_times(
        "Jan 31, 2024 23:59:55", "1 February 2024 00:00:05", "01-Feb-24 00:00:15"
    ),
    "one day": with_times("01/02/2024 10:00:00", "01/02/2024 10:00:10", "01/02/2024 10:00:20"),
    "date column": with_times(
        "2024-01-31;23:59:55", "2024-02-01;00:00:05", "2024-02-01;00:00:15"
    ).replace("time", "date;time"),
}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("name", VARIANTS)
def test_files_as_people_save_them(parse, name):
    trace = parse(VARIANTS[name])
    assert_at(trace, 5, AT_5_S)
    assert (trace.duration_s, len(trace.time_s)) == (20, 4)


YEAR_FIRST = with_times("24/01/15 23:59:55", "24/01/16 00:00:05", "24/01/16 00:00:15")
AMBIGUOUS_DATES = with_times("01/02/2024 23:59:55", "02/02/2024 00:00:05", "02/02/2024 00:00:15")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CLEAN.replace("time,id,x,y", "when,who,u,v"), {"columns": "time=When,id=who,x=u,y=v"}),
        (CLEAN.partition("\n")[2], {"columns": {"time": 1, "id": 2, "x": 3, "y": 4}}),
        (with_times(0, 10_000, 20_000), {"columns": "time=time[ms]"}),
        (with_times("00:55", "01:05", "01:15"), {"columns": "time=time[min]"}),
        (YEAR_FIRST, {"date_order": "ymd"}),
        (VARIANTS["units"], {"columns": "time=1,id=2,x=3,y=4"}),
        (
            "# by number\n" + VARIANTS["decimal commas"].partition("\n")[2],
            {"columns": "time=1,id=2,x=3,y=4"},
        ),
        (AMBIGUOUS_DATES, {"date_order": "dmy"}),
        (CLEAN.encode("cp850"), {"encoding": "cp850"}),
    ],
)
def test_options_settle_what_a_file_leaves_open(parse, content, options):
    assert_at(parse(content, **options), 5, AT_5_S)


def test_doubtful_ids_are_announced(parse):
    assert parse(CLEAN + "30,e\u0301,1,1\n").ids == ("a", "é")
    with pytest.warns(UserWarning, match="'A' and 'a' look alike"):
        parse(CLEAN + "30,A,1,1\n")
    with pytest.warns(UserWarning, match="trace_encoding"):
        parse(CLEAN.replace("é", "Ж").encode("cp1251"))


BAD = [
    ("", "empty"),
    ("time,id,x,y\n", "no records"),
    ("a,b,c\n1,2,3\n", "line 1: there is no column for the time.*trace_columns"),
    ("title\ntime,user,vehicle,x,y\n0,1,2,3,4\n", "line 2: 'user' and 'vehicle'"),
    (CLEAN + "30,a,1", "line 6: .*cut off"),
    (CLEAN + "30,a,1,5,2,5\n", "line 6: .*decimal comma"),
    (CLEAN + "30,a,abc,1\n", "line 6: x 'abc' is not a number"),
    (CLEAN + "#DIV/0!,a,1,1\n", "line 6: time '#DIV/0!' is not a number"),
    (CLEAN + '30,"a,1,1\n40,a",1,1\n', "a quote is not closed"),
    (CLEAN.encode() + "30,é,1,1\n".encode("cp1252"), "line 6: the text mixes UTF-8"),
    (CLEAN + "30,a,inf,1\n", "line 6: x 'inf'"),
    ("time,id,x,y\n0,a,,\n9,a,nan,1\n", "line 2: no record has a position"),
    (CLEAN + "30,,1,1\n", "line 6: id '' is empty"),
    (CLEAN + '30,a,"1,5",1\n', "line 6: .*decimal mark"),
    (
        "time,id,x,y\n" + "".join(f"{t // 2},bus,{900 * (t % 2)},{t}\n" for t in range(8)),
        "line 3: user 'bus' has another position .* line 2; several users seem to share the id",
    ),
    ("time,id,lat,lon\n0,a,95,10\n", "line 2: the latitude is 95"),
    ("time,id,x,y,demand\n0,a,1,1,-2\n", "line 2: the demand"),
    ("time,id,x,y,demand_MBph\n0,a,1,1,2\n", "unit of 'demand_MBph'"),
    ("time,id,x,y\n0,a,11.57,48.13\n9,a,11.58,48.14\n", "looks like degrees"),
    ("time\tid\tx\ty\n0\ta\t1,234\t5\n", "line 2: x '1,234' is ambiguous.*trace_decimal"),
    (AMBIGUOUS_DATES, "line 2: .*day and month.*trace_date_order"),
    (
        with_times("31/01/2024 10:00", "01/31/2024 10:01", "31/01/2024 10:02"),
        "line 3: .*not a date",
    ),
    (with_times("23:59:55", "00:00:05", "00:00:15"), "line 3: .*midnight"),
    (
        with_times("2024-01-01 10:00Z", "2024-01-01 10:01", "2024-01-01 10:02"),
        "line 3: .*time zone",
    ),
    (with_times(45321.5, 45321.5001, 45321.5002), "spreadsheet's days"),
    (gzip.compress(CLEAN.encode())[:-12], "gzip data is cut off"),
    (CLEAN.encode("utf-16")[:-1], "cut off"),
    ('time,id,x,y,note\n0,a,1,1,"big\n1,a,2,2,\n2,a,3,3,\n', "line 2: a quote is not closed"),
    ("time,id,speed,x,y,angle\n1,a,103,200,90\n", "line 2: .*lacks a field"),
    ("id,time,x,y,vehicle\nA,0,1,1,car\n", "'id' and 'vehicle' could each"),
    (
        "time,id,x,y\n" + "".join(f"{t},a,116.{t},39.9\n" for t in range(30)) + "0,b,0,0\n",
        "like degrees",
    ),
    (YEAR_FIRST, "year could come first"),
    (
        with_times(125958, 125959, 130000) + "130001;a;1;1\n",
        "--trace-time-format %H%M%S",
    ),
    (with_times("00:58", "00:59", "01:00"), "minutes and seconds"),
    (b"PK\x03\x04...", "workbook"),
    (CLEAN + "9" * 200_000, "line 6: the line is longer than the limit"),
    (SUMO[:-40], "line 6: the XML is cut off"),
    (
        SUMO.replace("<fcd-export>", '<!DOCTYPE d [<!ENTITY e "x">]>\n<fcd-export>'),
        "line 2: XML entity",
    ),
    (SUMO.replace(' y="-2"', ""), "line 4: <vehicle> has no attribute 'y'"),
    ("<routes/>", "not SUMO's floating-car data"),
    (NS2[:-9], "line 8: .*cut off"),
    (NS2.partition("\n")[2], "node 0 has no starting"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_a_wrong_or_ambiguous_file_gives_its_line_and_cause(parse, tmp_path, content, message):
    with pytest.raises(ValueError, match=message) as caught:
        parse(content)
    assert str(caught.value).startswith(str(tmp_path / "trace"))


def test_limits_count_after_decompression(parse, monkeypatch):
    monkeypatch.setattr(trace_file, "MAX_BYTES", 2**20)
    monkeypatch.setattr(trace_file, "MAX_LINES", 1000)
    monkeypatch.setattr(records, "MAX_RECORDS", 3)
    for content, message in (
        (gzip.compress(b" " * 2**21), "unpacks to more than the limit of 1 MiB"),
        (b" " * 2**21, "larger than the limit of 1 MiB"),
        (gzip.compress(b"\n" * 2000), "limit of 1,000 lines"),
        *((text, "limit of 3 records") for text in (CLEAN, SUMO, NS2)),
    ):
        with pytest.raises(ValueError, match=message):
            parse(content)


def test_users_come_and_go_and_a_long_gap_is_absence(parse):
    text = "time,id,x,y\n" + "".join(f"{100 + t},007,{t},0\n" for t in (0, 1, 2, 500, 501))
    assert [
        t for t in (-1, 0, 1.5, 2, 3, 499, 500.5, 502) if "007" in parse(text).positions(t)
    ] == [0, 1.5, 2, 500.5]
    assert_at(parse(text, max_gap_s=600), 250, {"007": (250, 0)})


@pytest.mark.parametrize(
    ("name", "mbps"),
    [("demand", 2), ("Demand KBPS", 0.002), ("rate (kB/s)", 0.016), ("bitrate_Mbit/s", 2)],
)
def test_demand_and_its_units(parse, name, mbps):
    trace = parse(f"t,id,x,y,{name}\n0,a,0,0,2\n1,a,0,0,NA\n2,a,0,0\n")
    assert trace.demand_mbps == pytest.approx([mbps, np.nan, np.nan], nan_ok=True)


def test_sumos_table_keeps_its_persons(parse):
    header = "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
    assert_at(parse(header + "0;1;5;6;;;\n0;;;;1;70;80\n"), 0, {"1": (5, 6), "person:1": (70, 80)})


def test_sumo(parse):
    trace = parse(gzip.compress(SUMO.encode("utf-16")))
    assert_at(trace, 0, {"a": (0, 0), "person:a": (9, 9)})
    assert_at(trace, 0.5, {"a": (5, -1)})
    assert_at(trace, 2, {})
    degrees = parse(
        '<fcd-export><timestep time="0"><vehicle id="a" x="10" y="60"/>'
        '<vehicle id="b" x="10.01" y="60"/></timestep></fcd-export>'
    )
    assert np.ptp(degrees.xy_m, axis=0) == pytest.approx([558, 0], abs=0.1)


def test_ns2_with_an_interrupted_leg_and_a_jump(parse):
    trace = parse(NS2)
    for t, xy in {2: (20, 0), 6: (50, 10), 11.9: (50, 30), 12: (500, 30), 25: (500, 35)}.items():
        assert_at(trace, t, {"0": xy})
    assert trace.duration_s == 30


# Metres in a degree of latitude and of longitude on WGS 84, from the standard tables.
@pytest.mark.parametrize(
    ("lat", "lon", "north", "east"),
    [(0, 179.99, 110_574, 111_320), (45, 7, 111_132, 78_847), (-75, -60, 111_618, 28_902)],
)
def test_degrees_become_true_metres(parse, lat, lon, north, east):
    rows = f"0,o,{lat},{lon}\n0,n,{lat + 0.03},{lon}\n0,e,{lat},{(lon + 180.04) % 360 - 180}\n"
    at = {name: np.array(xy) for name, xy in parse("t,id,Lat,LNG\n" + rows).positions(0).items()}
    assert at["n"] - at["o"] == pytest.approx([0, 0.03 * north], abs=3)
    assert at["e"] - at["o"] == pytest.approx([0.04 * east, 0], abs=2)


def test_the_public_samples(public_data):
    assert len(read(public_data / "traces" / "sumo_fcd_spider.xml").ids) == 50
    trace = read(public_data / "traces" / "bonnmotion_rwp_10.ns_movements")
    native = read(public_data / "traces" / "bonnmotion_rwp_10.movements")
    lines = (public_data / "traces" / "bonnmotion_rwp_10.movements").read_text("utf-8").splitlines()
    walks = {str(n): np.array(line.split(), float).reshape(-1, 3).T for n, line in enumerate(lines)}
    for t in np.linspace(0, 600, 121):
        twin = {
            n: (np.interp(t, w[0], w[1]) + 10, np.interp(t, w[0], w[2]) + 10)
            for n, w in walks.items()
        }
        assert_at(trace, t, twin, 0.01)
        assert_at(native, t, {n: (x - 10, y - 10) for n, (x, y) in twin.items()})
