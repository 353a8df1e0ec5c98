"""`mhgym eval`."""

import json
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from mhgym_agents.cli import options
from mhgym_agents.cli.options import option
from mhgym_agents.cli.terminal import say, working
from mhgym_agents.cli.values import setting_value

if TYPE_CHECKING:
    from mhgym_agents.evaluation.results import Comparison


def print_comparison(
    comparison: "Comparison", as_json: bool = False, explain: bool = False
) -> None:
    if as_json:
        print(json.dumps({"results": [result.summary() for result in comparison.results]}))
        for note in comparison.notes:
            say(f"note: {note}")
    else:
        from rich.console import Console

        from mhgym_agents.output import printing

        printing.show(comparison, Console(), explain)


def _varied(given: list[str] | None) -> dict[str, list[Any]] | None:
    """What --vary states. A comma within brackets or quotes belongs to its value."""
    if not given:
        return None
    name, _, listed = given[0].partition("=")
    if len(given) > 1 or not (name.strip() and listed):
        raise ValueError("--vary takes one setting with its values, as in --vary users=20,40,70")
    texts, depth = [""], 0
    for token in re.findall(r"\"[^\"]*\"|'[^']*'|.", listed):
        depth += (token in ("[", "(", "{")) - (token in ("]", ")", "}"))
        if token == "," and depth == 0:
            texts.append("")
        else:
            texts[-1] += token
    name = name.strip()
    return {name: [setting_value(name, text.strip()) for text in texts if text.strip()]}


def evaluate(
    fields: dict[str, Any],
    scenarios: options.Scenarios = None,
    policies: Annotated[
        list[str] | None,
        option(
            f"{options.POLICY_HELP} A folder of runs, or a quoted pattern with *, is pooled as one "
            "agent. May repeat.  [default: the id's baselines and its ppo]",
            "--policy",
            metavar="POLICY",
        ),
    ] = None,
    against: Annotated[
        str | None,
        option(
            "Pair every row with this policy. Or give a results.json, to run on its id, settings "
            "and episodes and to pair with its rows.",
            metavar="POLICY|FILE",
            group=options.BASELINES,
        ),
    ] = None,
    only: Annotated[
        bool,
        option(
            "Run the named policies and nothing else: no other baseline, and no bound.",
            "--only",
            group=options.BASELINES,
        ),
    ] = False,
    static: options.StaticFile = "static",
    episodes: Annotated[
        int | None,
        option("Episodes for each policy.  [default: 20]", metavar="N", group=options.EPISODES),
    ] = None,
    slots: Annotated[
        int | None,
        option(
            "Slots in an episode.  [default: 200, or 144 for a day]",
            metavar="N",
            group=options.EPISODES,
        ),
    ] = None,
    seed: Annotated[
        int | None, option("Picks the episodes.  [default: 0]", metavar="S", group=options.EPISODES)
    ] = None,
    explain: Annotated[
        bool, option("Print every column and every note.", "--explain", group=options.OUTPUT)
    ] = False,
    as_json: options.Json = False,
    out: Annotated[
        Path | None,
        option(
            "Write report.html, the results as JSON, CSV and LaTeX, and the figures here.",
            metavar="DIR",
            group=options.OUTPUT,
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        option(
            "Compare at each value of one config field, such as users=20,40,70,140. --out then "
            "adds the figure, as vary.png and vary.pdf.",
            metavar="KEY=A,B,C",
            group=options.SETTINGS,
        ),
    ] = None,
    wrappers: options.Wrappers = None,
    vecnormalize: options.Statistics = None,
) -> None:
    """Compare policies on the same episodes.

    Name the environment with --env. A run needs none: it is scored on what it was trained on.

    \b
    Example: mhgym eval --env MultihopCell-v2 --policy table1 --policy runs/mine
    """
    from mhgym.scenarios import DEFAULT_ID
    from mhgym.support import writable_folder
    from mhgym_agents import POLICIES
    from mhgym_agents.evaluation.comparison import Request
    from mhgym_agents.evaluation.specs import read_specs

    varied = _varied(vary)
    if out is not None:
        writable_folder(out)
    with working() as progress, redirect_stdout(sys.stderr):  # a user's policy may print
        names = policies or list(POLICIES)
        specs = read_specs(names, options.wrappers_by_policy(wrappers, names), vecnormalize or ())
        comparison = Request(
            specs if policies or wrappers else None,
            scenarios or None,
            fields,
            varied,
            episodes,
            seed,
            slots,
            static,
            only,
            fallback=DEFAULT_ID,
            option="--env",
        ).run(against, progress)
    try:  # saving comes first, and if it fails the table is still shown
        files = [] if out is None else comparison.save(out)
    finally:
        print_comparison(comparison, as_json, explain)
    if not (explain or as_json):
        say("--explain prints every column and note.")
    if files:
        say(f"Wrote {', '.join(file.name for file in files)} to {out}")
