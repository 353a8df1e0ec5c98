"""The `mhgym` command. Each command imports what it needs when it runs, so that help is instant."""

import sys
from typing import Annotated

import typer

from mhgym_agents.cli import (
    benchmarking,
    calibrate,
    city,
    evaluating,
    inspecting,
    learning,
    paper,
    watching,
)
from mhgym_agents.cli.helptext import DEBUG_HELP, Command
from mhgym_agents.cli.options import with_environment
from mhgym_agents.cli.terminal import never_fail_on_a_character, show_error, showing_warnings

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
    debug: Annotated[bool, typer.Option("--debug", help=DEBUG_HELP)] = False,  # `main` reads it
) -> None:
    """Train and compare agents on a multihop cellular network.

    Start with: mhgym eval --env MultihopCell-v2
    """


app.command("eval", cls=Command)(with_environment(evaluating.evaluate))
app.command(cls=Command)(benchmarking.benchmark)
app.command(cls=Command)(with_environment(learning.train))
app.command(cls=Command)(with_environment(learning.sweep))
app.command(cls=Command)(with_environment(learning.tune))
app.command(cls=Command)(paper.paper)
app.command(cls=Command)(calibrate.calibrate)
app.command(cls=Command)(with_environment(watching.play))
app.command(cls=inspecting.ListsFormats)(with_environment(inspecting.trace, without="trace"))
app.command(cls=Command)(with_environment(city.city))


def main() -> None:
    """Bad input ends in one line on stderr and the status 1; --debug adds the traceback."""
    never_fail_on_a_character()
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    try:
        with showing_warnings():
            app(arguments, prog_name="mhgym")
    except Exception as error:
        show_error(error, debug="--debug" in sys.argv[1:])
        sys.exit(1)
