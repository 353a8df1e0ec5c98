"""Lists of sites."""

import gzip
from contextlib import nullcontext

import numpy as np
import pytest

from mhgym.traces import read, read_sites
from mhgym.traces.site_columns import grouping_columns

METRES = [[0.5, 1000], [400, 1020], [-250.25, 7]]


@pytest.fixture
def sites(tmp_path):
    def run(content, **selection):
        (tmp_path / "sites").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sites(tmp_path / "sites", **selection)

    return run


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n0.5,1000\n400,1020\n-250.25,7\n",
        "Masts, x and y\n\nname;Northing (m);Easting (m)\na;1.000;0,5\nb;1.020;400\nc;7;-250,25",
        "x_km y\n0.0005 1000\n0.4 1020\n-0.25025 7\n",
        gzip.compress("x\ty\r\n0.5\t1000\r\n400\t1020\r\n-250.25\t7\r\n".encode("utf-16"), mtime=0),
        # A trace would refuse each of these other columns.
        "id,uid,time (a),demand (?),x,y\n,,,,0.5,1000\n1,,,,400,1020\n1,,,,-250.25,7\n",
    ],
)
def test_metres_stay_as_they_are(sites, content):
    found = sites(content)
    assert not found.in_degrees
    assert found.xy_m == pytest.approx(np.array(METRES))


def test_parquet(tmp_path):
    pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    x, y = zip(*METRES, strict=True)
    parquet.write_table(pyarrow.table({"y": y, "x": x}), tmp_path / "sites")
    assert read_sites(tmp_path / "sites").xy_m.tolist() == METRES


def test_degrees_give_a_frame_that_a_trace_can_share(sites, tmp_path):
    found = sites("site,lat,lon\na,0.001S,10E\nb,0,10E\nc,0,10.001E\n")
    assert found.in_degrees
    assert found.xy_m == pytest.approx(np.array([[0, -110.57], [0, 0], [111.32, 0]]), abs=0.01)
    (tmp_path / "walk").write_text("time,lat,lon\n0,0,10.001\n9,0,10.002\n")
    walk = read(tmp_path / "walk", projection=found.projection)
    assert walk.xy_m == pytest.approx(np.array([[111.32, 0], [222.64, 0]]), abs=0.01)


def test_a_site_without_a_position_is_counted(sites):
    with pytest.warns(UserWarning, match=r"skipped 1 record with no position \(on line 3\)"):
        assert len(sites("name,x,y\na,0,0\nb,,\nc,500,0\n").xy_m) == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0,0\n500,0\n", "line 1: there is no column for the x.*a header must name x and y"),
        ("x,y\n11.57,48.13\n11.58,48.14\n", "looks like degrees.*rename x to longitude"),
        ("lat,lon\n144.9,-37.8\n145,-37.9\n", "line 2: the latitude is 144.9"),
        ("lat,lon\n-37.8,144.9\n-378,145\n-37.9,145\n", "line 3: the latitude is -378"),
        ("x (miles),y\n0,0\n", r"the unit of 'x \(miles\)' is unknown"),
        ("East (land yd),North (land yd)\n0,0\n", "the unit of 'East .land yd.' is unknown"),
        ("n;kind;for\n1;a;A\n2;b;A,B,C,D,E\n3;c;B\n", "line 1: there is no column for the x"),
        ("lat,lon\n139.7,35.6\n139.8,35.7\n", "line 2: .*seem to be swapped"),
        ("lat,lon,latitude\n1,2,1\n1,3,1.1\n", "line 3: 'lat' and 'latitude' .* here they differ"),
        ("x,y,lat,lon\n0,0,60,25\n9,0,#REF!,25\n0,2228,60.010,25\n", "line 3: lat '#REF!' is not"),
        ("x,y,easting\n0,0,5\n", "'x' and 'easting' could each be the x"),
        ("lat,lat_min,lon,lon_min\n1,2,3,4\n1,75,3,4\n", "line 3: lat_min '75' is not 0 to 60"),
        ("a;lat_lon\n1;1.000 2.000\n2;soon\n", "line 3: .* is not a latitude and a longitude"),
        ('x,y\n"1,250",0\n5,0\n', "ambiguous.*without grouping"),
        ("name,x,y\na,0,5\nb,500,5\nTotal,500,10\n", "line 4: this row is the total"),
        ("x,y\n", "no records follow the header"),
    ],
)
def test_errors_name_no_option_of_a_trace(sites, content, cause):
    with pytest.raises(ValueError, match=cause) as error:
        sites(content)
    assert "trace" not in error.value.args[2]


def test_melbourne(public_data):
    found = read_sites(public_data / "sites" / "melbourne.csv")
    assert (len(found.xy_m), found.in_degrees) == (125, True)
    # The first two differ by 0.0222° of longitude at 37.815° S, where a degree is 88.05 km.
    assert np.linalg.norm(found.xy_m[0] - found.xy_m[1]) == pytest.approx(1954.7, abs=1)


# At 60° north, a degree is 111,412 m of latitude and 55,800 m of longitude.
DEGREES = np.array([(60, 25), (60.005, 25), (60, 25.0125), (59.996, 24.99)])
GROUND_M = (DEGREES - DEGREES[0])[:, ::-1] * (55_800, 111_412)
MERCATOR = 6_378_137 * np.column_stack(
    [np.radians(DEGREES[:, 1]), np.arcsinh(np.tan(np.radians(DEGREES[:, 0])))]
)


def table(header, *columns, row=None):
    rows = np.column_stack(columns).tolist()
    row = row or ",".join(["{}"] * len(rows[0]))
    return "\n".join([header, *(row.format(*each) for each in rows)]) + "\n"


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (table("lat,lon,X,Y", DEGREES, MERCATOR), "'X' and 'Y' are 2 times"),
        (table("lat,lon,x (m),y (m)", DEGREES, GROUND_M / 0.3048), "are 3.28 times"),
        (table("Y,X,lat,lon", DEGREES, DEGREES), None),
        (table("lat,lon,x (yd),y (yd)", DEGREES, GROUND_M / 0.9144), None),
        (table("lat,lon,x,y", DEGREES, row="{},{},,"), None),
        (table("lat,lon,Latitude,Longitude", DEGREES, DEGREES), None),
        (table("Latitude (WGS 84),site_lon_dd", DEGREES), None),
        (table("id;spot", DEGREES, row="a;{:.4f}, {:.4f}"), "'spot' was read as latitude and then"),
        (table("lat lon", DEGREES, row='"{:.4f},{:.4f}"'), None),
        (table("id,LonLat", DEGREES, row='a,"({1:.4f} {0:.4f})"'), None),
        (table("x;y;lat/lon", MERCATOR, DEGREES, row="{};{};{:.4f},{:.4f}"), "2 times"),
        (
            "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n"
            "60,0,0,25,0,0\n60,0,18,25,0,0\n60,0,0,25,0,45\n59,59,45.6,24,59,24\n",
            None,
        ),
        (
            "lat;lon\n60°0'N;25°00'00\"E\n60° 0' 18'';E 25°0'0''\n"
            "60°0'0\"N;25°0,75'\n59°59'45.6\"N;24°59\u203224\u2033\n",
            None,
        ),
        (table("lat,lon,lat_min,lon_min", DEGREES, DEGREES - 1), None),
    ],
)
def test_degrees_however_a_register_gives_them(sites, content, notice):
    with pytest.warns(UserWarning, match=notice) if notice else nullcontext():
        found = sites(content)
    assert found.in_degrees
    assert found.xy_m - found.xy_m[0] == pytest.approx(GROUND_M, abs=0.3)


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (table("x,y,lat,lon", GROUND_M, DEGREES), None),
        (table("x,y,lat,lon", GROUND_M, DEGREES.round(2)), None),
        (table("x,y,lat,lon", GROUND_M, row="{},{},,"), None),
        (table("x,y,lat,lon", GROUND_M, row="{},{},?,?"), "not checked .* on line 2"),
        (table("x,y,lat,lon", GROUND_M, DEGREES).replace("60.005", "#REF!"), None),
        (table("x\ty", GROUND_M, row="{:.9f}\t{:.9f}"), None),
        (table("x,y,lon,lat", GROUND_M, DEGREES), "only if the latitudes .* are swapped"),
        (table("Easting (US ft),Northing (US survey feet)", GROUND_M * 3937 / 1200), None),
    ],
)
def test_x_and_y_stay_unless_the_degrees_disprove_them(sites, content, notice):
    with pytest.warns(UserWarning, match=notice) if notice else nullcontext():
        assert sites(content).xy_m == pytest.approx(GROUND_M, rel=1e-9)


def test_whole_degrees_give_a_warning_of_their_unread_minutes(sites):
    with pytest.warns(UserWarning, match="whole numbers.* name them lat_min"):
        sites("lat,m,lon,m\n48,8,11,3\n48,9,11,4\n")


def test_minutes_of_arc_take_the_sign_of_their_degrees_in_a_trace_too(sites, tmp_path):
    text = "time,lat,lat_min,lat_dir,lon,lon_min\n0,33,30,S,-0,7.5\n9,33,30,S,-0,7.4\n"
    assert sites(text).degrees[0].tolist() == [-33.5, -0.125]
    assert read(tmp_path / "sites").projection.latitude == -33.5


REGISTER = """Operator;MNC;Tech;Mast height;lat;lon
Blå;01;LTE;30;60;25
Red;02;LTE/NR;30;60.005;25
blå, Red;01;NR;25;60;25.0125
Blåbär;03;LTE;25;59.996;24.99
Blå;01;LTE;30;61;25
Red;02;LTE;30;61;25.01
"""


@pytest.mark.parametrize(
    ("selection", "lines"),
    [
        ({"where": "operator = BLÅ"}, [2, 4, 6]),
        ({"where": "MNC=2"}, [3, 7]),
        ({"where": ["Operator=Red", "Tech=NR"]}, [3, 4]),
        ({"where": ["MNC=2", "MNC=3"]}, [3, 5, 7]),
        ({"near": (60, 25), "radius_m": 558}, [2, 3]),
        ({"near": (60, 25), "radius_m": 556}, [2]),
        ({"near": (60, 25), "radius_m": 5000, "where": "Tech=LTE"}, [2, 3, 5]),
    ],
)
def test_a_selection_is_the_table_cut_out_by_hand(sites, selection, lines):
    found, rows = sites(REGISTER, **selection), REGISTER.splitlines()
    assert (found.lines.tolist(), found.rows, found.antenna_columns) == (lines, 6, ("Mast height",))
    by_hand = sites("\n".join(rows[line - 1] for line in [1, *lines]))
    assert (found.projection, found.xy_m.tolist()) == (by_hand.projection, by_hand.xy_m.tolist())


@pytest.mark.parametrize(
    ("selection", "cause"),
    [
        ({"where": "Red"}, "must be COLUMN=VALUE"),
        ({"where": "owner=Red"}, "names the column 'owner', but there are only .'Operator'"),
        ({"where": "Tech=GSM"}, "no row has Tech=GSM.*values are 'LTE', 'LTE/NR', 'NR'"),
        ({"where": ["MNC=3", "Tech=NR"]}, "no row has MNC=3 and Tech=NR together"),
        ({"near": (60, 25)}, "give both"),
        ({"near": (59.9, 24.99), "radius_m": 500}, "the nearest is 10.7 km away"),
        ({"near": (25, 60), "radius_m": 500}, "seem to be swapped"),
        ({"near": (4e5, 6e6), "radius_m": 500}, "must be latitude, longitude"),
    ],
)
def test_a_selection_that_keeps_nothing_says_why(sites, selection, cause):
    with pytest.raises(ValueError, match=cause):
        sites(REGISTER, **selection)


@pytest.mark.parametrize("near", [(60, 25), (400_000, 6_650_000)])
def test_a_table_with_both_frames_takes_a_point_in_either(sites, near):
    content = table("x,y,lat,lon", GROUND_M + np.array([400_000, 6_650_000]), DEGREES)
    assert sites(content, near=near, radius_m=600).lines.tolist() == [2, 3]


def test_false_degrees_elsewhere_do_not_refuse_a_district(sites):
    with pytest.warns(UserWarning, match=r"1 record with false degrees \(on line 8\)"):
        assert len(sites(REGISTER + "A;1;NR;9;600;25\n", near=(60, 25), radius_m=900).xy_m) == 4


def test_parquet_is_selected_and_surveyed_like_text(tmp_path):
    pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    points = [f"{lat:.4f}, {lon:.4f}" for lat, lon in DEGREES]
    columns = {"tags": [[1]] * 4, "on": [True, False] * 2, "net": [1, 2, 2, 2], "lat_lon": points}
    parquet.write_table(pyarrow.table(columns), tmp_path / "sites")
    found = read_sites(tmp_path / "sites", where="net=2", near=(60, 25), radius_m=700)
    assert (found.unit, found.lines.tolist()) == ("row", [2, 3])
    groups = list(grouping_columns(tmp_path / "sites").items())
    assert groups == [("net", {"1": 1, "2": 3}), ("on", {"true": 2, "false": 2})]
