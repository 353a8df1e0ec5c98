"""`mhgym eval`."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from mhgym_agents.cli import options
from mhgym_agents.cli.options import option
from mhgym_agents.cli.terminal import say, working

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
            "agent. May repeat.  [default: the id's baselines and its ppo]",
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
        Path | None,
        option("Write results.json, results.csv, results.tex and report.html here.", metavar="DIR"),
    ] = None,
    static: options.StaticFile = "static",
    wrappers: options.Wrappers = None,
    vecnormalize: options.Statistics = None,
) -> None:
    """Compare policies on the same episodes.

    With no --env, a stored policy runs on what it was trained on, and built-in ones on an older
    version, MultihopCell-v1.
    Example: mhgym eval --env MultihopCell-v2 --policy ppo --policy runs/mine --out report
    """
    from mhgym.scenarios import DEFAULT_ID
    from mhgym.support import writable_folder
    from mhgym_agents import POLICIES
    from mhgym_agents.evaluation.comparison import episode_seeds, run_plans
    from mhgym_agents.evaluation.resolving import resolve
    from mhgym_agents.evaluation.specs import read_specs

    seeds = episode_seeds(episodes, seed)
    if out is not None:
        writable_folder(out)
    with working() as progress, redirect_stdout(sys.stderr):  # a user's policy may print
        names = policies or list(POLICIES)
        specs = read_specs(names, options.wrappers_by_policy(wrappers, names), vecnormalize or ())
        plans = resolve(
            specs if policies or wrappers else None,
            scenarios or None,
            config=fields,
            slots=slots,
            static=static,
            fallback=DEFAULT_ID,
            option="--env",
            progress=progress,
        )
        comparison = run_plans(plans, seeds, seed, progress)
    try:  # saving comes first, and if it fails the table is still shown
        if out is not None:
            comparison.save(out)
    finally:
        print_comparison(comparison, as_json)
    if out is not None:
        say(f"Wrote results.json, results.csv, results.tex and report.html to {out}")
