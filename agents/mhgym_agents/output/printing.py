"""A comparison as text: its leading columns and notes, or with `explain` all of them."""

import io
import textwrap

from rich.console import Console
from rich.text import Text

from mhgym_agents.output import footnotes, leading, scoreboard, variation
from mhgym_agents.output.results import Results
from mhgym_agents.output.text import printable

_WHOLE_WIDTH = 1000  # of a file or a pipe, in which a whole table is never split


def show(comparison: Results, console: Console, explain: bool = False) -> None:
    """Print the tables, and below them the notes, of which the warnings come first."""
    if not console.is_terminal:
        console.size = _WHOLE_WIDTH, console.height
    if not explain:
        console.size = min(console.width, leading.WIDTH), console.height
    width = console.width
    if comparison.point_notes:
        variation.show(comparison, console)
        notes = footnotes.of_variation(comparison)
    else:
        scoreboard.show(comparison, console, None if explain else leading.columns)
        notes = footnotes.of_tables(comparison)
    for note in notes.in_order() if explain else leading.notes(notes):
        lines = textwrap.fill(
            printable(note),
            _WHOLE_WIDTH if explain else width,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        console.print(Text(lines, "" if note in notes.warnings else "dim"), soft_wrap=True)


def as_text(comparison: Results, explain: bool) -> str:
    text = io.StringIO()
    console = Console(file=text, color_system=None, force_terminal=False, force_jupyter=False)
    show(comparison, console, explain)
    return text.getvalue().rstrip()
