"""Files that people bring and we do not read: what each seems to be, and how to convert it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from mhgym.support.textfiles import FileError, WrongKindError
from mhgym.traces.formats.trace_file import TraceFile

_ONE_ROW_EACH = "write a table with one row for each point, and its coordinates in two columns"
_GPSBABEL = "convert it with GPSBabel: gpsbabel -i {} -f FILE -o gpx -F track.gpx"

# Each kind has a pattern in the start of its files, a description, and a remedy.
_OTHER_FILES = (
    (r"(?m)^\$[A-Z]{2}(?:GGA|RMC|GLL|GNS),", "a receiver's NMEA log", _GPSBABEL.format("nmea")),
    (r"\A(?=<)(?s:.*?)<kml\b", "KML", f"if it holds a <gx:Track>, {_GPSBABEL}".format("kml")),
    (r"\A(?=<)(?s:.*?)<TrainingCenterDatabase", "Garmin's TCX", _GPSBABEL.format("gtrnctr")),
    (
        r'(?s)\A[\[{].*"type"\s*:\s*"(?:Feature|FeatureCollection|Point|LineString)"',
        "GeoJSON",
        f"{_ONE_ROW_EACH}. GDAL does that for points, with the longitude as X and the latitude "
        "as Y: ogr2ogr -f CSV -lco GEOMETRY=AS_XY table.csv FILE",
    ),
    (r'\A(?:\{\s*"|\[\s*[\[{])', "JSON", _ONE_ROW_EACH),
)
_OTHER_TABLES = (
    (
        r"(?i)\b(?:POINT|LINESTRING) ?[ZM]{0,2} ?\(\s*-?\d",
        "a table whose positions are well-known text, as in POINT(x y)",
        f"{_ONE_ROW_EACH}. Well-known text usually puts the longitude first",
    ),
    (
        r"(?i)[\[(]\s*-?\d+\.\d+\s*,\s*-?\d+\.\d+\s*[\])]|\A.*polyline",
        "a table with a whole point or polyline in one field",
        _ONE_ROW_EACH,
    ),
    (
        r"\A(?:[-\d.]+ ){5}(?:[-\d.]+ [-\d.]+ )?[-\d.]+ *\n(?:[\d.]+ \S+ [-\d.]+ [-\d.]+ *\n){2}",
        "movement for the ONE simulator",
        "read it as a table with trace_columns (--trace-columns time=1,id=2,x=3,y=4)",
    ),
)


@contextmanager
def explaining_foreign_files(source: TraceFile, formats: str) -> Iterator[None]:
    """Turn a failure to read a file of another kind into an error that says so.

    Args:
        source: the file that is being read.
        formats: a sentence that lists what is read.
    """
    try:
        yield
    except FileError as error:
        _, line, cause, _ = error.args
        if guess := _guess(source, error):
            kind, remedy = guess
            cause = f"this seems to be {kind}; {remedy}"
            raise WrongKindError(source.path, None, f"{cause}. {formats}") from None
        if isinstance(error, WrongKindError):
            raise WrongKindError(source.path, line, f"{cause}. {formats}") from None
        raise


def _guess(source: TraceFile, error: FileError) -> tuple[str, str] | None:
    """The file's kind and its remedy, unless the file is a table with some other fault.

    Numbered columns let any text pass as a table, until its rows fail. A table's fields explain
    only a lack of coordinates, or an error that quotes one of them.
    """
    try:
        head = source.head
    except FileError:  # it is not text
        return None
    unplaced = isinstance(error, WrongKindError)
    searches = (
        (_OTHER_FILES, head if unplaced or source.options.columns else ""),
        (_OTHER_TABLES, head if unplaced else error.args[2]),
    )
    for kinds, text in searches:
        for pattern, kind, remedy in kinds:
            if re.search(pattern, text):
                return kind, remedy
    return None
