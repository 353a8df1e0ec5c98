"""`mhgym trace`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from mhgym_agents.cli.helptext import Command
from mhgym_agents.cli.options import Scenario, option
from mhgym_agents.cli.terminal import say


class ListsFormats(Command):
    """A command whose help ends with the formats. It imports them only then, to start quickly."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        from mhgym.traces import FORMATS

        with formatter.section("Formats"):
            formatter.write_dl([(name, form.summary) for name, form in FORMATS.items()])


def trace(
    fields: dict[str, Any],
    file: Annotated[
        Path, Argument(help="A file, gzipped or not, or a folder of GPX or GeoLife files.")
    ],
    out: Annotated[
        Path | None,
        option("Draw the records and the cell's placement.", "--out", "--plot", metavar="FILE.png"),
    ] = None,
    scenario: Scenario = None,
) -> None:
    """Describe a mobility trace, and where the cell lies in it.

    With --env, the cell has that id's settings.
    Example: mhgym trace city.csv --out placement.png
    """
    from mhgym import make_config
    from mhgym.support import writable_file
    from mhgym.traces import place
    from mhgym_agents.output import plots, trace_summary

    if out is not None and out.suffix.lower() != ".png":
        raise ValueError(f"--out must name a .png file, not {out}")
    placed = place(make_config(fields, scenario=scenario or "default", trace=file))
    if out is not None:
        plots.save_png(trace_summary.draw(placed), writable_file(out))
    for name, fact in trace_summary.describe(placed).items():
        print(f"{name + ':':20}{fact}")
    if out is not None:
        say(f"Wrote {out}")
    placed.check_inhabited()
    if cause := placed.obstacle():
        say(f"warning: {file} cannot be replayed: {cause}")
    else:
        placed.warn_if_sparse()
