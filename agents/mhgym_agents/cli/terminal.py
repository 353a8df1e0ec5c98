"""Messages and progress bars. They go to stderr, which leaves stdout to the results."""

import codecs
import io
import sys
import time
import traceback
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from mhgym_agents.output.progress import Progress
from mhgym_agents.output.text import printable

_LOG_INTERVAL_S = 5.0
_BAD_INPUT = (ValueError, OSError, ImportError, MemoryError)
_OUR_PACKAGES = ("mhgym", "mhgym_agents")
_IN_ASCII = {"±": "+-", "–": "-", "−": "-", "×": "x", "·": "*", "†": "+", "→": "->", "≤": "<="}
_IN_ASCII |= {"°": " deg", "²": "^2", "µ": "u", "…": "..."}

_held: list[str] = []  # warnings that wait until the work begins


def never_fail_on_a_character() -> None:
    """Make both streams spell out what their encoding lacks.

    Windows writes to files and pipes in a code page that has no χ, and in some countries no ±.
    """
    codecs.register_error("mhgym.spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="mhgym.spell_out")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    greek = unicodedata.name(character, "").partition("GREEK SMALL LETTER ")[2].lower()
    return _IN_ASCII.get(character) or greek or ascii(character)[1:-1], error.start + 1


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def _one_line(message: object) -> str:
    return " ".join(str(message).splitlines())


def _release_warnings() -> None:
    while _held:
        say(_held.pop(0))


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Show each warning once, as one line.

    The warning of an old version waits until the work begins, so that a refusal stays one line.
    """
    seen: set[str] = set()

    def show(message: object, category: type[Warning], *_: object, **__: object) -> None:
        if (line := f"warning: {_one_line(message)}") not in seen:
            seen.add(line)
            (_held.append if category.__name__ == "OldVersionWarning" else say)(line)

    warnings.showwarning = show
    try:
        yield
    except SystemExit as stop:
        if not stop.code:
            _release_warnings()
        raise
    finally:
        _held.clear()


def show_error(error: Exception, debug: bool) -> None:
    """Show the error as one line, after its traceback if `debug`.

    Without `debug`, an error that may be a fault in code mentions the flag.
    """
    chain: list[BaseException] = [error]
    while (earlier := chain[-1].__cause__ or chain[-1].__context__) and earlier not in chain:
        chain[-1].__suppress_context__ = False
        chain.append(earlier)
    line = _one_line(error)
    if not line or not isinstance(error, _BAD_INPUT):
        line = f"{type(error).__name__}: {line}" if line else type(error).__name__
    if debug:
        for text in "".join(traceback.format_exception(error)).splitlines():
            say(text)
    elif not isinstance(error, _BAD_INPUT) or _raised_elsewhere(error.__cause__ or error):
        line += " (--debug shows the traceback)"
    say(f"error: {line}")


def _raised_elsewhere(error: BaseException) -> bool:
    """Whether it arose outside our packages and Python's own, and so perhaps in the user's code."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    package = frames[-1].f_globals.get("__name__", "").partition(".")[0] if frames else "mhgym"
    return package not in (*_OUR_PACKAGES, *sys.stdlib_module_names)


@contextmanager
def working() -> Iterator[Progress]:
    """Show a progress bar, or an occasional line where stderr is no terminal.

    If the simulator has to be compiled meanwhile, a notice explains the wait.
    """
    from rich import progress as bars
    from rich.console import Console

    from mhgym.support import on_first_compilation

    console = Console(stderr=True)
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    bar = bars.Progress(
        *columns,
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=False,
    )
    row, logged_at = bar.add_task("starting", total=None), time.monotonic()

    def update(task: str, done: float, total: float) -> None:
        nonlocal logged_at
        _release_warnings()
        bar.update(row, description=task, completed=done, total=total)
        if bar.disable and total and time.monotonic() - logged_at > _LOG_INTERVAL_S:
            logged_at = time.monotonic()
            say(f"{task}: {done / total:.0%}")

    notice = "Compiling the simulator, which takes some seconds; later runs reuse it."
    with nullcontext() if bar.disable else bar, on_first_compilation(lambda: say(notice)):
        yield update
