"""The CSV reader."""

from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.records import Records
from mhgym.traces.tables.header import parse_option
from mhgym.traces.tables.rows import find_layout, read_columns
from mhgym.traces.tables.table import Table, to_records


def recognises(source: TraceFile) -> bool:
    """Accept any text, since a table may follow any title."""
    return True


def read(source: TraceFile) -> Records:
    return to_records(read_table(source))


def read_table(source: TraceFile) -> Table:
    file, named = source.short_lines(), parse_option(source.options.columns)
    layout = find_layout(file, named, source.options.purpose)
    columns = read_columns(file, layout)
    return Table(
        layout.header,
        layout.places,
        columns,
        named,
        source.options,
        layout.delimiter,
        layout.doubts,
    )
