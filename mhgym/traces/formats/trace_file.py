"""A trace's file before its format is known."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mhgym.support.textfiles import FileError, TextFile, decode, read_bytes
from mhgym.traces.records import MAX_RECORDS
from mhgym.traces.tables.table import Options

MAX_BYTES = 2**30
MAX_LINES = 2 * MAX_RECORDS
MAX_LINE_LENGTH = 2**16


@dataclass(frozen=True)
class TraceFile:
    path: Path
    content: bytes  # unpacked
    encoding: str | None
    options: Options

    @classmethod
    def open(cls, path: Path, encoding: str | None, options: Options) -> "TraceFile":
        return cls(path, read_bytes(path, MAX_BYTES), encoding, options)

    @cached_property
    def text(self) -> TextFile:
        file = decode(self.path, self.content, self.encoding)
        if max(self.content.count(b"\n"), self.content.count(b"\r")) > MAX_LINES:
            cause = f"the file has more than the limit of {MAX_LINES:,} lines"
            raise FileError(self.path, None, cause)
        return file

    @cached_property
    def head(self) -> str:
        """Enough of the text's start to tell its format."""
        head = self.text.open().read(MAX_LINE_LENGTH).lstrip("\ufeff \t\n")
        if not head and len(self.content) < MAX_LINE_LENGTH:
            raise FileError(self.path, None, "the file is empty")
        return head

    @property
    def guessed(self) -> bool:
        """Whether it was read as text, in a code page that nothing names."""
        return "text" in vars(self) and self.text.guessed

    def short_lines(self) -> TextFile:
        """The text, for a format whose lines each hold one record."""
        text, line = self.text.open(), 1
        while chunk := text.read(MAX_LINE_LENGTH):
            rest = text.readline(MAX_LINE_LENGTH)
            line += chunk.count("\n")
            if len(chunk.rpartition("\n")[2] + rest) >= MAX_LINE_LENGTH:
                cause = f"the line is longer than the limit of {MAX_LINE_LENGTH:,} characters"
                raise FileError(self.path, line, cause)
            line += 1
        return self.text


def check_size(path: Path, size: int, what: str) -> None:
    """Refuse more than the limit of bytes. `what` leads up to the limit in the error."""
    if size > MAX_BYTES:
        raise FileError(path, None, f"{what} the limit of {MAX_BYTES >> 20:,} MiB")
