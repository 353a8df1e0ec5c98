"""`mhgym eval`."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from mhgym_agents.cli import options
from mhgym_agents.cli.options import option
from mhgym_agents.cli.terminal import mention_v0, say, working

if TYPE_CHECKING:
    from mhgym_agents.evaluation.results import Comparison


def print_comparison(comparison: "Comparison", as_json: bool = False) -> None:
    if as_json:
        print(json.dumps({"results": [result.summary() for result in comparison.results]}))
        for note in comparison.notes:
            say(f"note: {note}")
    else:
        from rich.console import Console

        from mhgym_agents.output.scoreboard import show

        console = Console()
        show(comparison, console if console.is_terminal else Console(width=1000))


def evaluate(
    fields: dict[str, Any],
    policies: Annotated[
        list[str] | None,
        option(
            f"{options.POLICY_HELP} A folder of runs, or a quoted pattern with *, is pooled as one "
            "agent. May repeat.  [default: the first six; under changed settings, generalist too]",
            "--policy",
            metavar="POLICY",
        ),
    ] = None,
    scenarios: options.Scenarios = None,
    episodes: options.Episodes = 20,
    seed: Annotated[int, option("Picks the episodes.", metavar="S")] = 0,
    slots: Annotated[int, option("Slots in an episode.", metavar="N")] = 200,
    as_json: options.Json = False,
    out: Annotated[
        Path | None, option("Write results.json, results.csv and report.html here.", metavar="DIR")
    ] = None,
    static: options.StaticFile = "static",
    wrappers: options.Wrappers = None,
    vecnormalize: options.Statistics = None,
) -> None:
    """Compare policies on the same episodes.

    With no --env, built-in policies play MultihopCell-v1, and a stored one for -v1 plays what it
    was trained on.
    Example: mhgym eval --policy table1 --policy runs/mine --episodes 100 --out report
    """
    from mhgym.scenarios import DEFAULT_ID
    from mhgym.support import writable_folder
    from mhgym_agents import POLICIES
    from mhgym_agents.evaluation.comparison import choose_arenas, compare_each
    from mhgym_agents.evaluation.equipping import equip, read_wrapper_options

    if out is not None:
        writable_folder(out)
    with working() as progress, redirect_stdout(sys.stderr):  # a user's policy may print
        names = policies or POLICIES
        named = equip(names, read_wrapper_options(wrappers or (), names), vecnormalize or ())
        arenas = choose_arenas(named, scenarios or None, fields, slots, static, DEFAULT_ID)
        comparison = compare_each(
            [(arena, named) for arena in arenas],
            episodes=episodes,
            seed=seed,
            static=static,
            progress=progress,
        )
    mention_v0([arena.environment for arena in arenas], scenarios)
    print_comparison(comparison, as_json)
    if out is not None:
        comparison.save(out)
        say(f"Wrote results.json, results.csv and report.html to {out}")
