"""Messages and progress bars. They go to stderr, which leaves stdout to the results."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from mhgym_agents.output.progress import Progress
from mhgym_agents.output.text import printable

if TYPE_CHECKING:
    from mhgym.scenarios import Environment

_LOG_INTERVAL_S = 5.0


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def mention_v0(environments: Iterable["Environment"], named: Iterable[str | None] | None) -> None:
    """Say where a short name, or none, has meant a -v0 id. `named` is what the user wrote."""
    old = [e.env_id for e in environments if not (e.version or e.base or e.env_id in (named or ()))]
    if old:
        newer = " ".join(f"--env {env_id.replace('-v0', '-v1')}" for env_id in old)
        say(f"note: this is {' and '.join(old)}, whose Q handicaps table1; the current: {newer}")


@contextmanager
def working() -> Iterator[Progress]:
    """A progress bar, or now and then a line where stderr is no terminal. It explains a compile."""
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
        bar.update(row, description=task, completed=done, total=total)
        if bar.disable and total and time.monotonic() - logged_at > _LOG_INTERVAL_S:
            logged_at = time.monotonic()
            say(f"{task}: {done / total:.0%}")

    notice = "Compiling the simulator, which takes some seconds; later runs reuse it."
    with nullcontext() if bar.disable else bar, on_first_compilation(lambda: say(notice)):
        yield update
