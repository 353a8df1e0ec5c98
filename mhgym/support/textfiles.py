"""Reading text as people save it: gzipped or not, in any usual encoding, with any line ends."""

import codecs
import gzip
import io
import re
import tomllib
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_CHUNK = 2**16
_MAX_TOML_BYTES = 2**20
_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"BZh9", b"\xfd7zXZ", b"\x89PNG", b"PAR1")
_DECLARATION = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")


class FileError(ValueError):
    """A file that cannot be read. The message gives the file, the line if any, and the cause."""

    def __init__(self, path: Path, line: int | None, cause: str, unit: str = "line") -> None:
        super().__init__(path, line, cause, unit)

    def __str__(self) -> str:
        path, line, cause, unit = self.args
        return f"{path}: {cause}" if line is None else f"{path}, {unit} {line}: {cause}"


class WrongKindError(FileError):
    """The file is not damaged, but of a kind that is not read here."""


@dataclass(frozen=True)
class TextFile:
    path: Path
    content: bytes
    encoding: str
    guessed: bool  # the encoding is a code page that nothing in the file names

    def open(self) -> io.TextIOWrapper:
        """The text from its start, with every line end as a line feed."""
        return io.TextIOWrapper(io.BytesIO(self.content), self.encoding)


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> TextFile:
    """Read a text file of at most `max_bytes` unpacked. A byte order mark overrides `encoding`."""
    return decode(path, read_bytes(path, max_bytes), encoding)


def decode(path: Path, content: bytes, encoding: str | None = None) -> TextFile:
    if content.startswith(_OTHER_FORMATS):
        raise WrongKindError(
            path, None, "this is a workbook, an archive or another binary file, not text"
        )
    if encoding is not None:
        try:
            "".encode(encoding)
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}; try one such as cp1251") from None
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(content)
    declared = _DECLARATION.match(content[:200])
    candidates = ["utf-8", "cp1252", "latin-1"]
    if declared and not declared[1].lower().startswith(b"utf"):
        candidates.insert(1, declared[1].decode())
    for name in [stated] if stated else candidates:
        if _decodes(path, content, name):
            guessed = not stated and name in candidates[-2:]
            if guessed:
                _refuse_mixture(path, content)
            return TextFile(path, content, name, guessed)
    raise FileError(path, None, f"the file is cut off, or is not {stated} text")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    limit = f"the limit of {max_bytes >> 20:,} MiB"
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # zero for a pipe
            content = b"" if size > max_bytes else file.read(size or max_bytes + 1)
            if max(len(content), size) > max_bytes:
                raise FileError(path, None, f"the file is larger than {limit}")
        if content.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(content)) as packed:  # measured first, without being kept
                while packed.read(_CHUNK):
                    if packed.tell() > max_bytes:
                        raise FileError(path, None, f"the file unpacks to more than {limit}")
                packed.seek(0)
                return packed.read()
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise FileError(path, None, "the gzip data is cut off or damaged") from None
    except OSError as error:
        raise FileError(path, None, f"cannot be read: {error.strerror}") from None
    return content


def _refuse_mixture(path: Path, content: bytes) -> None:
    """Text that is mostly UTF-8 with a stray byte would be garbled by any code page."""
    text = content.decode(errors="replace")
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd"):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise FileError(path, line, "the text mixes UTF-8 with another encoding; save it as UTF-8")


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 4 or even == odd:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decodes(path: Path, content: bytes, encoding: str) -> bool:
    try:
        text = io.TextIOWrapper(io.BytesIO(content), encoding)
        while chunk := text.read(_CHUNK):
            if "\0" in chunk:
                raise FileError(path, None, "the file holds NUL bytes: it is damaged, or not text")
    except (LookupError, UnicodeError):
        return False
    return True


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, _MAX_TOML_BYTES).open().read().lstrip("\ufeff").rstrip("\x1a")
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        found = re.search(r" \(at line (\d+)[^)]*\)", str(error))
        lines = text.rstrip().split("\n")
        line = min(int(found[1]), len(lines)) if found else len(lines)
        cause = str(error).partition(" (at ")[0]
        source = lines[line - 1].strip()
        if re.search(r"=\s*-?\d+,\d", source):
            cause = "TOML writes decimals with a point, and numbers without grouping commas"
        raise FileError(path, line, f"{cause}: {source!r:.80}") from None
