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

if TYPE_CHECKING:
    from mhgym_agents.evaluation.results import Comparison


def print_comparison(comparison: "Comparison", as_json: bool = False) -> None:
    if as_json:
        print(json.dumps({"results": [result.summary() for result in comparison.results]}))
        for note in comparison.notes:
            say(f"note: {note}")
    else:
        from rich.console import Console

        from mhgym_agents.output import scoreboard, variation

        console, show = Console(), (variation if comparison.point_notes else scoreboard).show
        show(comparison, console if console.is_terminal else Console(width=1000))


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
    stated = [options.assignments("--vary", [f"{name}={text}"]) for text in texts if text.strip()]
    return {name.strip(): [value for each in stated for value in each.values()]}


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
    vary: Annotated[
        list[str] | None,
        option(
            "Compare at each value of one config field, such as users=20,40,70,140. --out then "
            "adds the figure, as vary.png and vary.pdf.",
            metavar="KEY=A,B,C",
        ),
    ] = None,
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
    from mhgym_agents.evaluation.comparison import compare_specs, episode_seeds
    from mhgym_agents.evaluation.specs import read_specs

    seeds, varied = episode_seeds(episodes, seed), _varied(vary)
    if out is not None:
        writable_folder(out)
    with working() as progress, redirect_stdout(sys.stderr):  # a user's policy may print
        names = policies or list(POLICIES)
        specs = read_specs(names, options.wrappers_by_policy(wrappers, names), vecnormalize or ())
        comparison = compare_specs(
            specs if policies or wrappers else None,
            scenarios or None,
            fields,
            varied,
            seeds,
            seed,
            progress,
            slots=slots,
            static=static,
            fallback=DEFAULT_ID,
            option="--env",
        )
    try:  # saving comes first, and if it fails the table is still shown
        if out is not None:
            comparison.save(out)
    finally:
        print_comparison(comparison, as_json)
    if out is not None:
        figure = "vary.png, vary.pdf, " if varied else ""
        say(f"Wrote {figure}results.json, results.csv, results.tex and report.html to {out}")
