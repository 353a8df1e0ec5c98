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
    scenario: Annotated[
        str | None,
        option(
            "The id or TOML file whose settings are the model `ours`.  [default: MultihopCell-v1]",
            "--env",
            "--scenario",
            metavar="ID",
        ),
    ] = None,
) -> None:
    """Rerun the paper's experiments and test its claims.

    Each experiment runs under two models: `ours`, and `as-printed`, which takes the paper at its
    word. Each writes a plot and CSVs, and claims.csv and claims.md hold the verdicts. Together
    they take some minutes. Example: mhgym paper figure4 --out results
    """
    from mhgym.scenarios import DEFAULT_ID, find_scenario, warn_if_old_version
    from mhgym_agents.paper import examine
    from mhgym_agents.paper.claims import side_by_side, totals

    environment = find_scenario(DEFAULT_ID if scenario is None else scenario)
    warn_if_old_version(scenario, environment, "--env")
    with working() as progress:
        verdicts = examine(
            out, experiments or (), quick=quick, seed=seed, scenario=environment, progress=progress
        )
    for claim in side_by_side(verdicts):
        print(f"{claim[0].experiment}: {claim[0].text}")
        for each in claim:
            remarks = "".join(f" [{remark}]" for remark in each.remarks)
            print(f"  {each.model:10}  {each.verdict}  {each.measured}{remarks}")
    print("", *totals(verdicts), sep="\n")
    say(f"Wrote the plots and tables to {out}")
