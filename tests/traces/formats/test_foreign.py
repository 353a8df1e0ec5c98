"""Files of kinds that are not read."""

import pytest

from helpers import assert_at
from mhgym.traces import read_sites

NMEA = "$GNRMC,081500.00,A,4807.0380,N,01131.0000,E,1.2,0.0,020324,,*1C\n$GNVTG,0.0,T,,M*13\n"
GEOJSON = '{"type": "Feature",\n"geometry": {"type": "Point", "coordinates": [11.5, 48.1]}}\n'
WKT = "time,id,geom\n0,a,POINT (11.5 48.1)\n9,a,POINT (11.6 48.1)\n"
ONE = "0 9 0 800 0 600\n0 0 10 20\n0 1 70 80\n8 0 50 20\n8 1 70 0\n"


@pytest.mark.parametrize("columns", [None, "time=1,x=3,y=3"])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (NMEA, "NMEA log; .*gpsbabel -i nmea"),
        ('<?xml version="1.0"?>\n<kml></kml>', "KML; .*gpsbabel -i kml"),
        ("<TrainingCenterDatabase/>", "TCX; .*gpsbabel -i gtrnctr"),
        (GEOJSON, "GeoJSON; .*ogr2ogr"),
        ('[{"time": 0, "x": 1, "y": 2}]', "be JSON; write a table"),
        ('{"time": 0, "x": 1, "y": 2}\n{"time": 1, "x": 5, "y": 2}\n', "be JSON; write a table"),
        (WKT, "well-known text.*two columns"),
        ('time,trip,path\n0,a,"[[11.5,48.1],[11.6,48.1]]"\n', "polyline.*one row for each point"),
        ("time,trip,polyline\n0,a,_p~iF~ps|U\n", "polyline.*one row for each point"),
    ],
)
def test_the_refusal_says_what_it_is_and_how_to_convert_it(parse, content, message, columns):
    with pytest.raises(ValueError, match=f"this seems to .*{message}.*are read from Parquet, GPX"):
        parse(content, columns=columns)


def test_the_one_simulators_advice_works(parse):
    with pytest.raises(ValueError, match=r"ONE simulator.*time=1,id=2,x=3,y=4"):
        parse(ONE)
    with pytest.warns(UserWarning, match="line 1 has 6 fields and the rest 4"):
        assert_at(parse(ONE, columns="time=1,id=2,x=3,y=4"), 4, {"0": (30, 20), "1": (70, 40)})


def test_a_table_that_also_has_a_geometry_keeps_its_own_errors(parse):
    with pytest.raises(ValueError, match="no column for the time"):
        parse("when,x,y,geom\n0,5,6,POINT(5 6)\n")
    with pytest.raises(ValueError, match="line 3: x 'far' is not a number"):
        parse("time,x,y,geom\n0,5,6,POINT(5 6)\n1,far,6,\n")


@pytest.mark.parametrize("content", [GEOJSON, WKT])
def test_lists_of_sites_are_explained_too(tmp_path, content):
    (tmp_path / "sites").write_text(content)
    with pytest.raises(ValueError, match=r"this seems to be .*Sites are read from CSV and Parquet"):
        read_sites(tmp_path / "sites")
