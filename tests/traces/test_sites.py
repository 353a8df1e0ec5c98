"""Lists of sites."""

import gzip

import numpy as np
import pytest

from mhgym.traces import read, read_sites

METRES = [[0.5, 1000], [400, 1020], [-250.25, 7]]


@pytest.fixture
def sites(tmp_path):
    def run(content):
        (tmp_path / "sites").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sites(tmp_path / "sites")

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
        ("x (miles),y\n0,0\n", "no column for the x among"),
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
