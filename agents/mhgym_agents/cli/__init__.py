"""The `mhgym` command. Each command imports what it needs when it runs, so that help is instant."""

import sys
import warnings
from typing import Annotated

import typer

from mhgym_agents.cli import evaluating, inspecting, learning, paper, watching
from mhgym_agents.cli.helptext import Command
from mhgym_agents.cli.options import with_environment
from mhgym_agents.cli.terminal import say

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"mhgym {metadata.version('mhgym')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Train and compare agents on a multihop cellular network. Start with: mhgym eval"""


app.command("eval", cls=Command)(with_environment(evaluating.evaluate))
app.command(cls=Command)(with_environment(learning.train))
app.command(cls=Command)(with_environment(learning.sweep))
app.command(cls=Command)(with_environment(learning.tune))
app.command(cls=Command)(paper.paper)
app.command(cls=Command)(with_environment(watching.play))
app.command(cls=inspecting.ListsFormats)(with_environment(inspecting.trace, without="trace"))


def _one_line(message: object) -> str:
    return " ".join(str(message).splitlines())


def main() -> None:
    """Bad input ends in one line on stderr and the status 1."""
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {_one_line(message)}")
    try:
        app(prog_name="mhgym")
    except (ValueError, OSError, ImportError, MemoryError) as error:
        say(f"error: {_one_line(error) or type(error).__name__}")
        sys.exit(1)
