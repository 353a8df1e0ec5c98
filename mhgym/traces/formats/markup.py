"""Reading XML as a stream, within limits, and without entities."""

from abc import ABC, abstractmethod
from array import array
from xml.parsers import expat

from mhgym.support.textfiles import FileError, TextFile
from mhgym.traces.records import MAX_RECORDS, check_count
from mhgym.traces.tables.numbers import Column

_CHUNK = 2**22
_MAX_DEPTH = 32
_MAX_ELEMENTS = 10 * MAX_RECORDS
_MAX_SILENCE = 4 * _CHUNK  # characters without an element


class Collector(ABC):
    """Expat's handlers, and the columns that they fill."""

    def __init__(self, file: TextFile, *names: str) -> None:
        self.file = file
        self.lines = array("q")  # of each record
        self.columns = {name: Column(file.path, name, [], self.lines) for name in names}
        self.depth = 0  # 1 in the root element
        self._elements = 0
        self._lines_above = 0  # XML allows no blank line before its declaration, but people do
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._refuse_entity

    @abstractmethod
    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """An element begins. A KeyError stands for an attribute that it lacks."""

    @abstractmethod
    def end(self, tag: str) -> None: ...

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self._lines_above

    def error(self, cause: str) -> FileError:
        return FileError(self.file.path, self.line, cause)

    def collect(self) -> None:
        text, silence = self.file.open(), 0
        padded = text.read(_CHUNK)
        chunk = padded.lstrip("\ufeff \t\n")
        self._lines_above = padded.count("\n", 0, len(padded) - len(chunk))
        try:
            while chunk:
                before = self._elements
                self.parser.Parse(chunk.rstrip("\x1a"))
                check_count(self.file.path, self.line, len(self.lines))
                silence = silence + len(chunk) if self._elements == before else 0
                if silence > _MAX_SILENCE:
                    limit = f"the limit of {_MAX_SILENCE >> 20} MiB"
                    raise self.error(f"no element begins within {limit}")
                chunk = text.read(_CHUNK)
            self.parser.Parse("", True)
        except expat.ExpatError as error:
            cause = f"the XML is cut off or malformed: {expat.ErrorString(error.code)}"
            raise FileError(self.file.path, error.lineno + self._lines_above, cause) from None

    def _refuse_entity(self, *_: object) -> None:
        raise self.error("XML entity declarations are refused")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self._elements += 1
        if self.depth > _MAX_DEPTH or self._elements > _MAX_ELEMENTS:
            raise self.error(
                f"XML may have at most {_MAX_DEPTH} levels and {_MAX_ELEMENTS:,} elements"
            )
        try:
            self.start(tag, attributes)
        except KeyError as missing:
            raise self.error(f"<{tag}> has no attribute {missing}") from None

    def _end(self, tag: str) -> None:
        self.end(tag)
        self.depth -= 1
