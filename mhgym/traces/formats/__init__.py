"""The formats of traces. A new one is a module here, and an entry in `FORMATS`."""

from collections.abc import Callable
from typing import NamedTuple

from mhgym.traces.formats import bonnmotion, delimited, geolife, gpx, ns2, parquet, sumo
from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.records import Records


class Format(NamedTuple):
    summary: str  # what is read
    recognises: Callable[[TraceFile], bool]
    read: Callable[[TraceFile], Records]


FORMATS = {
    "Parquet": Format(
        "SUMO's floating-car data, or any table with a CSV's columns",
        parquet.recognises,
        parquet.read,
    ),
    "GPX": Format(
        "versions 1.0 and 1.1, as a file or a folder of files; each track is a user",
        gpx.recognises,
        gpx.read,
    ),
    "SUMO XML": Format(
        "floating-car data: vehicles, persons and containers, in metres or degrees",
        sumo.recognises,
        sumo.read,
    ),
    "GeoLife": Format(
        ".plt files, alone or as a folder; each file is a user", geolife.recognises, geolife.read
    ),
    "ns-2": Format("movement files: `set X_`, `set Y_` and `setdest`", ns2.recognises, ns2.read),
    "BonnMotion": Format(
        ".movements files, in two or three dimensions or from the DisasterArea model",
        bonnmotion.recognises,
        bonnmotion.read,
    ),
    "CSV": Format(
        "time, and x and y in metres or latitude and longitude; id and demand if present",
        delimited.recognises,
        delimited.read,
    ),
}
"""The formats by name, each with a `summary`. The first that recognises a file reads it."""
