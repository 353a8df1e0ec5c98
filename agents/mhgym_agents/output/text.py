"""Small pieces of text for readers."""

import os
import re
import shlex
import sys


def printable(text: str) -> str:
    """The text, with the control characters that would steer a terminal spelt out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def shell_argument(text: str | os.PathLike[str]) -> str:
    """A name or a path, as it must be typed in a command that we suggest.

    On Windows, cmd, PowerShell and Git Bash all take double quotes and forward slashes.
    """
    argument = os.fspath(text)
    if sys.platform != "win32":
        return shlex.quote(argument)
    argument = argument.replace("\\", "/")
    return argument if re.fullmatch(r"[\w./:+-]+", argument) else f'"{argument}"'


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 slot" or "2,000 slots"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def shortened(text: str, most: int) -> str:
    """The text, or an ellipsis and its last `most` characters, by which paths differ."""
    return text if len(text) <= most else f"…{text[-most:]}"


def value_label(value: float | str | None) -> str:
    """A setting's plain value as one would type it after --set."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return printable(value) if isinstance(value, str) else f"{value:.12g}"
