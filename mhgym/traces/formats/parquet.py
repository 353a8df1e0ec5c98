"""The reader of Parquet tables, such as those of `sumo --fcd-output trace.parquet`."""

from contextlib import suppress
from typing import Any
from uuid import UUID

import numpy as np

from mhgym.support.extras import require
from mhgym.support.textfiles import FileError
from mhgym.traces.formats.sumo import LONG_GAP
from mhgym.traces.formats.trace_file import TraceFile, check_size
from mhgym.traces.records import Records, check_count
from mhgym.traces.tables.fixes import select
from mhgym.traces.tables.header import (
    HeaderError,
    find_columns,
    is_sumo,
    parse_option,
    person_twins,
)
from mhgym.traces.tables.numbers import Column
from mhgym.traces.tables.table import Table, to_records


def recognises(source: TraceFile) -> bool:
    return source.content.startswith(b"PAR1")


def read(source: TraceFile) -> Records:
    table = read_table(source)
    records = to_records(table)
    return records._replace(long_gap=LONG_GAP) if is_sumo(table.header) else records


def read_table(source: TraceFile) -> Table:
    """Values become text, so that names, units, times and lost fixes follow a CSV's rules."""
    require("parquet", f"reading {source.path}")
    import pyarrow

    try:
        return _read_table(source)
    except HeaderError as error:
        raise FileError(source.path, None, str(error)) from None
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        cause = f"the Parquet data is cut off or damaged: {' '.join(str(error).split()):.200}"
        raise FileError(source.path, None, cause) from None


def _read_table(source: TraceFile) -> Table:
    import pyarrow
    from pyarrow import parquet

    file = parquet.ParquetFile(pyarrow.BufferReader(source.content))
    header, named = file.schema_arrow.names, parse_option(source.options.columns)
    places, twins = find_columns(header, named, source.options.purpose), person_twins(header)
    _check_size(source, file.metadata)
    types = file.schema_arrow.types
    for role in places.keys() & {"ns", "ew", "fix"} - named.keys():
        if types[places[role].index].num_fields or header.count(header[places[role].index]) > 1:
            del places[role]  # it was only a guess, so it must not refuse the file
    if "time" in places and pyarrow.types.is_duration(types[places["time"].index]):
        places["time"] = places["time"]._replace(unit=1.0)  # `_cells` gives its seconds
    used = {place.index for place in places.values()}
    names = list(dict.fromkeys(header[i] for i in used | {twins.get(i, i) for i in used}))
    for name in names:
        if header.count(name) > 1 or file.schema_arrow.field(name).type.num_fields:
            raise FileError(source.path, None, f"{name!r} is not one column of plain values")
    # Text stays in its dictionary: one long id in every row would otherwise fill the memory.
    file = parquet.ParquetFile(pyarrow.BufferReader(source.content), read_dictionary=names)
    values = file.read(names, use_threads=False)
    rows, columns = range(1, values.num_rows + 1), {}
    for role, (index, *_) in places.items():
        cells = _cells(values[header[index]])
        if index in twins:
            prefix = "person:" if role == "id" else ""  # a person may share a vehicle's id
            pairs = zip(cells, _cells(values[header[twins[index]]]), strict=True)
            cells = [vehicle or (person and prefix + person) for vehicle, person in pairs]
        columns[role] = Column(source.path, header[index], cells, rows, "row")
    first_axis = "x" if "x" in columns else "lat"
    first = columns[first_axis]
    if "id" in columns:  # a row with neither id nor position is a step in which nobody is present
        pairs = zip(columns["id"].cells, first.cells, strict=True)
        columns = select(columns, np.fromiter(map(any, pairs), bool, len(rows)))
    if not columns[first_axis].cells:
        raise FileError(source.path, None, "the table holds no records")
    textual = pyarrow.types.is_dictionary(values[first.name].type)
    options = source.options if textual else source.options._replace(decimal=".")
    return Table(header, places, columns, named, options)


def _check_size(source: TraceFile, metadata: Any) -> None:
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    check_count(source.path, None, sum(group.num_rows for group in groups))
    size = sum(group.total_byte_size for group in groups)
    check_size(source.path, size, "the file unpacks to more than")


def _cells(column: Any) -> list[str]:
    """The values as text that reads back exactly. A null is empty."""
    import pyarrow

    cells: list[str] = []
    for chunk in column.chunks:
        coded = getattr(chunk, "storage", chunk).dictionary_encode()  # a UUID is stored as bytes
        words = coded.dictionary
        if pyarrow.types.is_timestamp(words.type):  # a zone's name needs no look-up this way
            words = words.view(pyarrow.timestamp(words.type.unit))
        elif pyarrow.types.is_duration(words.type):
            words = words.cast(pyarrow.duration("ns")).view(pyarrow.int64())
            words = pyarrow.array(words.to_numpy() / 1e9)
        elif "binary" in str(words.type):
            words = pyarrow.array(map(_bytes_as_text, words.to_pylist()), pyarrow.string())
        texts = [*map(str.strip, words.cast(pyarrow.large_string()).fill_null("").to_pylist()), ""]
        indices = coded.indices.cast(pyarrow.int64()).fill_null(len(texts) - 1)
        cells += map(texts.__getitem__, indices.to_pylist())
    return cells


def _bytes_as_text(value: bytes | None) -> str:
    """Text if they spell some, and otherwise a UUID or hexadecimal digits."""
    value = value or b""
    with suppress(UnicodeError):
        if (text := value.decode()).isprintable():
            return text
    return str(UUID(bytes=value)) if len(value) == 16 else value.hex()
