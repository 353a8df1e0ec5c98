"""`mhgym paper`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from mhgym_agents.cli.options import option
from mhgym_agents.cli.terminal import say, working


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
