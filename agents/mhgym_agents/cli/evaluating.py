"""`mhgym eval` and `mhgym paper`."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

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
            "agent. May repeat.  [default: the six built in]",
            "--policy",
            metavar="POLICY",
        ),
    ] = None,
    scenarios: options.Scenarios = None,
    episodes: options.Episodes = 20,
    seed: Annotated[int, option("Picks the episodes.", metavar="S")] = 0,
    as_json: options.Json = False,
    out: Annotated[
        Path | None, option("Write results.json, results.csv and report.html here.", metavar="DIR")
    ] = None,
    static: options.StaticFile = "static",
    vecnormalize: Annotated[
        list[Path] | None,
        option(
            "The VecNormalize file of each .zip, in order, unless it lies beside it.",
            metavar="FILE",
        ),
    ] = None,
) -> None:
    """Compare policies on the same episodes.

    Example: mhgym eval --policy table1 --policy runs/mine --episodes 100 --out report
    """
    from mhgym.support import writable_folder
    from mhgym_agents import POLICIES, compare

    if out is not None:
        writable_folder(out)
    with working() as progress, redirect_stdout(sys.stderr):  # a user's policy may print
        comparison = compare(
            policies or POLICIES,
            scenarios or "default",
            episodes=episodes,
            seed=seed,
            config=fields,
            static=static,
            vecnormalize=vecnormalize or (),
            progress=progress,
        )
    print_comparison(comparison, as_json)
    if out is not None:
        comparison.save(out)
        say(f"Wrote results.json, results.csv and report.html to {out}")


def paper(
    experiments: Annotated[
        list[str] | None,
        Argument(
            help="Any of figure4 to figure10, and table2.  [default: all]", metavar="[NAME]..."
        ),
    ] = None,
    out: Annotated[Path, option("Where the plots and tables go.", metavar="DIR")] = Path(
        "paper-results"
    ),
    quick: Annotated[bool, option("Use few drops: a check, not a result.", "--quick")] = False,
    seed: Annotated[int, option("Picks the drops.", metavar="S")] = 0,
) -> None:
    """Rerun the paper's experiments and test its claims.

    Each experiment writes a plot and a CSV; claims.csv and claims.md hold the verdicts. All of
    them take some minutes. Example: mhgym paper figure4 --out results
    """
    from mhgym_agents.paper import reproduce

    with working() as progress:
        claims = reproduce(out, experiments or (), quick=quick, seed=seed, progress=progress)
    for claim in claims:
        print(f"{claim.verdict:5}  {claim.experiment}: {claim.text}\n       {claim.measured}")
    say(f"Wrote the plots and tables to {out}")
