import io
import uuid
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from helpers import assert_at
from mhgym.support import extras
from mhgym.traces.formats import trace_file

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

# As SUMO 1.29 writes them: an empty step is a row of nulls, and a person has an edge and no lane.
SUMO_NAMES = ["time", "id", "x", "y", "angle", "type", "lane", "edge"]
SUMO_ROWS = [
    (0.0, None, None, None, None, None, None, None),
    (1.0, "0", 0.0, 0.0, 90.0, "car", "ab_0", None),
    (1.0, "0", 9.0, 9.0, 90.0, "walker", None, "ab"),
    (2.0, "0", 10.0, -2.0, 90.0, "car", "ab_0", None),
    (3.0, None, None, None, None, None, None, None),
    (4.0, "0", 50.0, 0.0, 90.0, "car", "ab_0", None),
]
TAGGED = ["timestep_time", *(f"vehicle_{name}" for name in SUMO_NAMES[1:])]


def parquet(columns, **options):
    sink = io.BytesIO()
    pq.write_table(pa.table(columns), sink, **options)
    return sink.getvalue()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("names", [SUMO_NAMES, TAGGED], ids=["plain", "tagged"])
def test_sumo(parse, names):
    columns = dict(zip(names, zip(*SUMO_ROWS, strict=True), strict=True))
    trace = parse(parquet(columns, row_group_size=2, compression="zstd"))
    assert_at(trace, 0, {"0": (0, 0), "person:0": (9, 9)})
    assert_at(trace, 0.5, {"0": (5, -1)})
    assert_at(trace, 2, {})


def test_sumo_in_degrees(parse):
    columns = ([0.0, 0.0], ["a", "b"], [10.0, 10.01], [60.0, 60.0])
    trace = parse(parquet(dict(zip(TAGGED, columns, strict=False))))
    assert np.ptp(trace.xy_m, axis=0) == pytest.approx([558, 0], abs=0.1)


NIGHT = datetime(2024, 10, 27, 0, 59, 55, tzinfo=UTC)  # five seconds before Berlin's clocks go back


@pytest.mark.parametrize(
    "times",
    [
        pa.array([0, 10], pa.int32()),
        pa.array([0, 10], pa.float32()),
        pa.array([1_700_000_000_000, 1_700_000_010_000]),
        pa.array(["00:00:00", "00:00:10"]),
        pa.array([timedelta(0), timedelta(seconds=10)]),
        pa.array([NIGHT, NIGHT + timedelta(seconds=10)], pa.timestamp("ns", "Europe/Berlin")),
    ],
    ids=lambda times: str(times.type),
)
def test_any_table_with_a_csvs_columns(parse, times):
    columns = {"t": times, "user": [7, 7], "x (km)": [1.234, 1.236], "y": [5, 9], "tags": [[1], []]}
    assert_at(parse(parquet(columns)), 5, {"7": (1235, 7)})


@pytest.mark.parametrize("name", ["time", "time_ms", "elapsed (h)"])
@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_a_duration_has_its_own_unit(parse, name, unit):
    times = pa.array([timedelta(seconds=s) for s in (100_059, 100_100, 100_101)], pa.duration(unit))
    trace = parse(parquet({name: times, "x": [0, 5, 6], "y": [0, 0, 0]}))
    assert trace.time_s.tolist() == [0, 41, 42]


@pytest.mark.parametrize("kind", [pa.binary(16), pa.binary(), getattr(pa, "uuid", pa.binary)()])
def test_uuids_are_ids(parse, kind):
    names = [uuid.UUID(int=9), uuid.UUID(int=10), uuid.UUID(int=2**128 - 5)]
    ids = pa.array([name.bytes for name in names], kind)
    trace = parse(parquet({"t": [0, 0, 0], "id": ids, "x": [0, 5, 9], "y": [0, 0, 0]}))
    assert trace.ids == tuple(map(str, names))


def test_other_columns_beside_the_degrees_do_no_harm(parse):
    columns = {"t": [0], "lat": [5.0], "tags": [[1]], "lon": [6.0], "raw": [b"\xff"]}
    assert parse(parquet(columns)).projection.longitude == 6


TABLE = {"time": [0, 1], "id": ["a", "a"], "x": [0, 5], "y": [0, 5]}
BAD = [
    (parquet(TABLE)[:-30], "Parquet data is cut off"),
    (parquet({"a": [1], "b": [2]}), "no column for the time.*trace_columns"),
    (parquet(TABLE | {"x": [[0], [5]]}), "'x' is not one column of plain values"),
    (parquet(TABLE | {"x": ["0", "far"]}), "row 2: x 'far' is not a number"),
    (parquet(TABLE | {"time": [0, None]}), "row 2: time '' is empty"),
    (parquet({"t": [0, 0], "x": [0, 5], "y": [0, 5]}), "row 2: .* another position .* row 1"),
    (parquet(TABLE | {"x": [None, None]}), "row 1: no record has a position"),
    (parquet(pa.table(TABLE).slice(0, 0)), "holds no records"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_errors(parse, content, message):
    with pytest.raises(ValueError, match=message):
        parse(content)


def test_the_size_counts_unpacked(parse, monkeypatch):
    monkeypatch.setattr(trace_file, "MAX_BYTES", 2**20)
    with pytest.raises(ValueError, match="unpacks to more than the limit of 1 MiB"):
        parse(parquet(TABLE | {"id": ["a" * 2**21, "b"]}, compression="zstd"))


def test_a_missing_extra_gives_one_line(cli, tmp_path, monkeypatch):
    (tmp_path / "t.parquet").write_bytes(parquet(TABLE))
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    assert cli("trace", "t.parquet").refused("t.parquet", "pyarrow", "[parquet]")
