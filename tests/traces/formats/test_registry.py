"""What holds for every entry of `FORMATS`. A new format needs a sample here."""

import gzip
import io
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import ROOT, assert_at
from mhgym.traces import FORMATS, read, records
from mhgym.traces.formats import trace_file

# One user, who goes 111.3 m east in 10 s, and then stands.
FIXES = [(0, 0.0), (10, 111.3), (20, 111.3), (30, 111.3)]


def parquet(fixes):
    pyarrow, sink = pytest.importorskip("pyarrow"), io.BytesIO()
    rows = [{"time": t, "x": x, "y": 0.0} for t, x in fixes]
    pytest.importorskip("pyarrow.parquet").write_table(pyarrow.Table.from_pylist(rows), sink)
    return sink.getvalue()


def text(head, row, tail=""):
    return lambda fixes: (head + "".join(row(t, x) for t, x in fixes) + tail).encode()


WRITERS = {
    "Parquet": parquet,
    "GPX": text(
        "<gpx><trk><trkseg>\n",
        lambda t, x: (
            f'<trkpt lat="0" lon="{x / 111_320}"><time>2025-01-01T08:00:{t:02}Z</time></trkpt>\n'
        ),
        "</trkseg></trk></gpx>\n",
    ),
    "SUMO XML": text(
        "<fcd-export>\n",
        lambda t, x: f'<timestep time="{t}"><person id="a" x="{x}" y="0"/></timestep>\n',
        "</fcd-export>\n",
    ),
    "GeoLife": text(
        "A walk\nWGS 84\nFeet\nUnused\n0,2,255,walk,0,0,2,0\n0\n",
        lambda t, x: f"0,{x / 111_320},0,-777,0,2009-01-31,08:00:{t:02}\n",
    ),
    "ns-2": text(
        "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n",
        lambda t, x: f'$ns_ at {max(t - 10, 0)} "$node_(0) setdest {x} 0 11.13"\n',
    ),
    "BonnMotion": text("# walk\n", lambda t, x: f"{t} {x} 0 ", "\n"),
    "CSV": text("time,x,y\n", lambda t, x: f"{t},{x},0\n"),
}
TEXTS = [name for name in FORMATS if name != "Parquet"]


def assert_walks(trace):
    ((user, (x, y)),) = trace.positions(0).items()
    assert_at(trace, 5, {user: (x + 111.3 / 2, y)}, 0.01)


@pytest.mark.parametrize("name", FORMATS)
def test_the_content_tells_the_format_gzipped_or_not(parse, name):
    assert_walks(parse(WRITERS[name](FIXES)))
    assert_walks(parse(gzip.compress(WRITERS[name](FIXES))))


@pytest.mark.parametrize("name", TEXTS)
def test_encodings_and_line_ends(parse, name):
    content = WRITERS[name](FIXES).decode()
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        for end in ("\n", "\r\n", "\r"):
            assert_walks(parse(f"\n{content}\n".replace("\n", end).encode(encoding)))


@pytest.mark.parametrize("name", FORMATS)
def test_limits(parse, monkeypatch, name):
    content = WRITERS[name](FIXES)
    monkeypatch.setattr(records, "MAX_RECORDS", 3)
    with pytest.raises(ValueError, match="limit of 3 records"):
        parse(content)
    monkeypatch.setattr(trace_file, "MAX_BYTES", len(content) - 1)
    with pytest.raises(ValueError, match="larger than the limit"):
        parse(content)


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "ns-2"])  # orders, not fixes
def test_lost_fixes_are_counted_in_one_notice(parse, name):
    lost = [(2, float("nan")), (3, float("nan"))]
    with pytest.warns(UserWarning, match="skipped 2 records with no position .first on") as caught:
        assert_walks(parse(WRITERS[name]([FIXES[0], *lost, *FIXES[1:]])))
    assert len(caught) == 1
    with pytest.raises(ValueError, match="no record has a position"):
        parse(WRITERS[name](lost))


@pytest.mark.parametrize("name", FORMATS)
def test_a_wild_value_gives_its_place(parse, name):
    with pytest.raises(ValueError, match=r"trace, (line \d|row 2): the \w+ .* outside"):
        parse(WRITERS[name]([FIXES[0], (20, 1e12)]))


@pytest.mark.parametrize("name", ["GPX", "GeoLife"])
def test_a_stray_place_that_is_not_on_earth_is_skipped(parse, name):
    with pytest.warns(UserWarning, match="skipped 1 record with an impossible latitude or lon"):
        assert_walks(parse(WRITERS[name]([FIXES[0], (5, 1e12), *FIXES[1:]])))


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=40)
@given(st.floats(0, 1), st.integers(0, 9), st.binary(max_size=3))
def test_damage_gives_a_trace_or_one_line(tmp_path_factory, name, share, dropped, added):
    content, path = WRITERS[name](FIXES), tmp_path_factory.getbasetemp() / "damaged"
    at = int(share * len(content))
    path.write_bytes(content[:at] + added + content[at + dropped :])
    message = str(path)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            read(path)
    except ValueError as error:
        message = str(error)
    assert message.startswith(str(path))
    assert "\n" not in message


def test_help_errors_and_docs_list_the_formats(cli, parse):
    listed, page = " ".join(cli("trace", "--help").out.split()), ROOT / "docs" / "traces.md"
    for name, form in FORMATS.items():
        assert f"{name} {form.summary}".replace("- ", "-") in listed.replace("- ", "-")
        assert f"| {name} | {form.summary} |" in page.read_text("utf-8")
    for content in ("Dear reader,\n", "<kml/>", b"PK\x03\x04"):
        with pytest.raises(ValueError, match=", ".join(FORMATS)):
            parse(content)
