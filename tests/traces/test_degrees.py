"""Hemispheres, and positions that a receiver does not vouch for."""

import warnings

import pytest

SOUTH_WEST = [
    ("lat,N/S,lon,E/W", "12.5,S,70.25,W"),
    ("lat,lon,EW,NS", "12.5,70.25,w,s"),
    ("Latitude,Longitude,lat_dir,lon_dir", "12.5,70.25,South,West"),
    ("GPSLatitudeRef,GPSLatitude,GPSLongitudeRef,GPSLongitude", "S,12.5,W,70.25"),
    ("lat,lon,lat_ns,lon_ew", "12.5,70.25,S,W"),
    ("lat,Halbkugel,lon,", "12.5,S,70.25,W"),
    ("lat,N/S,lon,E/W", "-12.5,S,-70.25,W"),
    ("lat,N/S,lon,E/W", "-12.5,N,-70.25,E"),
    ("LATITUDE N/S,LONGITUDE E/W", "12.500S,070.25W"),
    ("lat,lon", "S12.5,w 70.25"),
    ("lat,lon", '"12,5° S","70,25° W"'),
    ("lat,lon,ns", "-12.5,-70.25,999"),
]


def origin(trace):
    return trace.projection.latitude, trace.projection.longitude


@pytest.mark.parametrize(("header", "row"), SOUTH_WEST)
def test_south_and_west_are_negative(parse, header, row):
    assert origin(parse(f"time,{header}\n0,{row}\n")) == (-12.5, -70.25)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("0,12.5S,70.25W\n", "time=1,lat=2,lon=3"),
        ("0,12.5,S,70.25,W\n", "time=1,lat=2,lon=4"),
        ("t,lat,lon,a,b\n0,12.5,70.25,S,W\n", "ns=a,ew=b"),
        ("t,y (°S),x (deg W)\n0,12.5,70.25\n", "lat=2,lon=3"),
    ],
)
def test_with_named_columns_too(parse, text, columns):
    assert origin(parse(text, columns=columns)) == (-12.5, -70.25)


def test_a_heading_is_no_hemisphere(parse):
    for text in ("t,lat,lon,dir\n0,12.5,70.25,W\n", "t,lat,kph,lon,dir\n0,12.5,9,70.25,W\n"):
        assert origin(parse(text)) == (12.5, 70.25)


@pytest.mark.parametrize("side", ["", "1"])
def test_a_hemisphere_column_without_hemispheres_is_announced(parse, side):
    text = f"t,lat,N/S,lon,E/W\n0,12.5,S,70.25,{side}\n"
    with pytest.warns(UserWarning, match="'E/W' names no hemisphere.* count as east.* ew=none"):
        assert origin(parse(text)) == (-12.5, 70.25)
    with warnings.catch_warnings(action="error"):
        assert origin(parse(text, columns="ew=none")) == (-12.5, 70.25)
        assert origin(parse(text.replace("70.25", "-70.25"))) == (-12.5, -70.25)


def test_each_row_has_its_own_hemisphere(parse):
    trace = parse("t,lat,NS,lon,EW\n0,0.001,N,0.001,E\n9,0.001,S,0.001,W\n")
    assert trace.xy_m[1] - trace.xy_m[0] == pytest.approx([-222.64, -221.15], abs=0.01)


@pytest.mark.parametrize(
    ("row", "message"),
    [("9,5,X,6,E", "line 4: NS 'X' is not N or S"), ("9,5E,N,6,E", "line 4: lat '5E' is not")],
)
def test_a_wrong_letter_is_refused(parse, row, message):
    with pytest.raises(ValueError, match=message):
        parse(f"t,lat,NS,lon,EW\n0,5,N,6,E\n1,5,N,6,E\n{row}\n")


@pytest.mark.parametrize("row", ["5,0,N,0,E,NO FIX", "5,0,,0,,SPS", "5,,S,,W,SPS"])
def test_a_loggers_lost_fixes(parse, row):
    with pytest.warns(UserWarning, match=r"1 record with no (fix|position) \(on line 3"):
        trace = parse(f"t,lat,N/S,lon,E/W,VALID\n0,5,S,6,W,SPS\n{row}\n9,5,S,6,W,DGPS\n")
    assert trace.xy_m.tolist() == [[0, 0], [0, 0]]


def test_an_unmarked_false_fix_is_announced(parse):
    with pytest.warns(UserWarning, match=r"'b' moves 5,\d+ km in 5 s, 10 s after the first"):
        parse("t,id,lat,lon\n0,a,48,11\n10,b,48,11\n15,b,0,0\n20,b,48,11\n")


@pytest.mark.parametrize(
    "names",
    [
        "Latitude (N-S),Longitude (E-W)",
        "Latitude [S-N],Longitude [W-E]",
        "lat (+N -S),lon (+E -W)",
        "lat (north or south),lon (east or west)",
        "lat (negative S),lon (-W)",
    ],
)
def test_a_name_that_only_explains_the_sign_mirrors_nothing(parse, names):
    assert origin(parse(f"t,{names}\n0,12.5,70.25\n", columns="lat=2,lon=3")) == (12.5, 70.25)


@pytest.mark.parametrize("position", ["lat,lon", "x,y"])
@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [("fix", 1, 0), ("Fix Quality", 2.0, 0.0), ("valid", "A", "V"), ("is_valid", True, False)],
)
def test_a_stale_position_without_a_fix_is_skipped(parse, position, name, yes, no):
    text = f"t,{position},{name}\n0,0,0,{yes}\n5,0,0,{no}\n900,0,2,{yes}\n"
    with pytest.warns(UserWarning, match=r"skipped 1 record with no fix \(on line 3"):
        assert parse(text).time_s.tolist() == [0, 900]
    assert parse(text, columns="fix=none", max_gap_s=1e3).time_s.tolist() == [0, 5, 900]
    with pytest.raises(ValueError, match=r"no record has a fix.*fix=none"):
        parse(f"t,{position},{name}\n0,0,0,{no}\n")


@pytest.mark.parametrize("lost", ["NaN", "NA", "null"])
def test_lost_degrees_do_not_hide_a_hemisphere_column(parse, lost):
    with pytest.warns(UserWarning, match="skipped|no hemisphere") as caught:
        parse(f"t,lat,lon,E/W\n0,12.5,70.25,1\n5,{lost},{lost},1\n")
    assert "'E/W' names no hemisphere" in str(caught[-1].message)
    rows = f"0,{lost},?,{lost},?\n1,{lost},?,{lost},?\n2,12.5,S,70.25,W\n"
    with pytest.warns(UserWarning, match="skipped 2 records"):
        assert origin(parse("t,lat,a,lon,b\n" + rows)) == (-12.5, -70.25)


@pytest.mark.parametrize(("start", "step", "columns"), [(90, 0.001, "x=x,y=y"), (0, 0.2, None)])
def test_degrees_that_pass_as_metres_are_announced(parse, start, step, columns):
    text = "t,x,y\n" + "".join(f"{1000 * i},{start + step * i},0\n" for i in range(11))
    with pytest.warns(UserWarning, match=r"within (0.01|2) m.*lon=2,lat=3.*x=2\[m\],y=3\[m\]"):
        parse(text, columns=columns)
    second = parse(text, columns="lon=2,lat=3").xy_m[:2, 0]
    assert second[1] - second[0] == pytest.approx(111_319 * step, rel=1e-3)
    assert parse(text, columns="x=2[m],y=3[m]").xy_m[1, 0] == start + step
