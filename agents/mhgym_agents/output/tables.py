"""CSV files in which users' text stays text."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mhgym.support import write_atomically
from mhgym_agents.output.formats import VERSIONS


def _cell(value: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe leads it."""
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"
    return value


def write_csv(kind: str, path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write the rows' columns in order of first appearance, then the format's version."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*columns, "format_version"])
    writer.writerows([*(_cell(row.get(c)) for c in columns), VERSIONS[kind]] for row in rows)
    write_atomically(path, text.getvalue())
