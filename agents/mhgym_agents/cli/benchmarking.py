"""`mhgym benchmark`."""

import json
import sys
from contextlib import redirect_stdout
from typing import Annotated

from mhgym_agents.cli import options
from mhgym_agents.cli.options import option
from mhgym_agents.cli.terminal import working


def benchmark(
    policies: Annotated[
        list[str] | None,
        option(
            "Whatever `mhgym eval` takes, or a sweep's folder with runs for each task, whose seeds "
            "are pooled. May repeat.  [default: ppo]",
            "--policy",
            metavar="POLICY",
        ),
    ] = None,
    scenarios: Annotated[
        list[str] | None,
        option("Run only this task. May repeat.  [default: all four]", "--env", metavar="ID"),
    ] = None,
    as_json: options.Json = False,
    wrappers: options.Wrappers = None,
    vecnormalize: options.Statistics = None,
) -> None:
    """Score a policy on the benchmark's four tasks.

    The tasks are MultihopCell-v2, MultihopCellBlockage-v2, MultihopCellEnergy-v2 and
    MultihopCityDay-v2, with fixed settings and episodes. A tuned rule scores 0 on each, and a
    planner about 100.

    \b
    Example: mhgym benchmark --policy runs/mine --env MultihopCell-v2
    """
    from rich.console import Console

    from mhgym_agents import benchmark as run
    from mhgym_agents.output import scores

    names = policies or ["ppo"]
    with working() as progress, redirect_stdout(sys.stderr):  # a user's policy may print
        scored = run(
            names,
            scenarios or None,
            vecnormalize=vecnormalize or (),
            wrappers=options.wrappers_by_policy(wrappers, names),
            progress=progress,
        )
    if as_json:
        print(json.dumps(scored.as_dict()))
    else:
        scores.show(scored, Console())
