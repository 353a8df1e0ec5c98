"""The experiments of the paper's section 6, and a verdict on each claim of its text."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from mhgym.support import PathLike, writable_folder, write_atomically
from mhgym_agents.evaluation.seeds import check_seed
from mhgym_agents.output import formats, plots
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.output.tables import write_csv
from mhgym_agents.paper import adaptation, coverage, location, solvers, systems
from mhgym_agents.paper.study import Budget, Outcome

EXPERIMENTS: dict[str, Callable[[Budget], Outcome]] = {
    "figure4": location.figure4,
    "figure5": location.figure5,
    "figure6": adaptation.figure6,
    "figure7": adaptation.figure7,
    "figure8": adaptation.figure8,
    "figure9": coverage.figure9,
    "figure10": systems.figure10,
    "table2": solvers.table2,
}


class Claim(NamedTuple):
    experiment: str
    text: str
    measured: str
    verdict: str  # "holds" or "fails"


def reproduce(
    out: PathLike,
    names: Sequence[str] = (),
    *,
    quick: bool = False,
    seed: int = 0,
    progress: Progress = silent,
) -> list[Claim]:
    """Run the named experiments, or all. Each writes NAME.png and NAME.csv into `out`."""
    check_seed(seed)
    for name in names:
        if name not in EXPERIMENTS:
            raise ValueError(f"unknown experiment {name!r}; they are {', '.join(EXPERIMENTS)}")
    folder = writable_folder(out)
    claims = []
    for name in dict.fromkeys(names or EXPERIMENTS):
        progress(name, 0, 1)
        outcome = EXPERIMENTS[name](Budget(quick, seed, partial(_report, progress, name)))
        plots.save_png(outcome.figure, folder / f"{name}.png")
        write_csv("paper", folder / f"{name}.csv", outcome.rows)
        claims += [
            Claim(name, text, measured, "holds" if holds else "fails")
            for text, measured, holds in outcome.findings
        ]
    write_csv("paper", folder / "claims.csv", [c._asdict() | {"quick": quick} for c in claims])
    write_atomically(folder / "claims.md", _markdown(claims, quick))
    return claims


def _report(progress: Progress, name: str, share: float) -> None:
    progress(name, share, 1)


def _markdown(claims: list[Claim], quick: bool) -> str:
    lines = [f"<!-- mhgym-paper {formats.VERSIONS['paper']} -->"]
    lines += ["A quick run: too few drops to trust.", ""] * quick
    lines += ["| | Claim | Measured | Verdict |", "|---|---|---|---|"]
    lines += [f"| {' | '.join(claim)} |".replace("| fails |", "| **fails** |") for claim in claims]
    return "\n".join(lines) + "\n"
