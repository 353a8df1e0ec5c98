"""The verdicts, and the files that hold them."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mhgym.support import PathLike, write_atomically
from mhgym_agents.output.formats import VERSIONS
from mhgym_agents.output.tables import write_csv
from mhgym_agents.paper.models import OURS, ours


class Claim(NamedTuple):
    """A claim of the paper, what we measured, and whether it holds."""

    experiment: str
    text: str
    measured: str
    verdict: str  # "holds" or "fails"


class Verdict(NamedTuple):
    """A claim under one model: a row of claims.csv."""

    experiment: str
    text: str
    measured: str
    verdict: str
    quick: bool
    model: str  # "ours" or "as-printed"
    fitted: bool  # the model's settings were chosen for it, so it is no evidence
    in_paper: bool  # false for a claim of our own
    share_of_drops: float | None  # the share of single drops in which it holds (figures 6 to 8)
    flipped_by: str  # the readings and trials that give the other verdict, with "; " between
    env_id: str

    @property
    def remarks(self) -> list[str]:
        share = (
            [] if self.share_of_drops is None else [f"true of {self.share_of_drops:.0%} of drops"]
        )
        return ["fitted", *share] if self.fitted else share


def side_by_side(verdicts: Sequence[Verdict]) -> list[list[Verdict]]:
    """For each claim, its verdict under each model."""
    claims: dict[tuple[str, str], list[Verdict]] = {}
    for verdict in verdicts:
        claims.setdefault((verdict.experiment, verdict.text), []).append(verdict)
    return list(claims.values())


def totals(verdicts: Sequence[Verdict]) -> list[str]:
    """A line for each model: how many of the paper's claims hold."""
    lines = []
    for model in dict.fromkeys(verdict.model for verdict in verdicts):
        tested = [each for each in verdicts if each.model == model and each.in_paper]
        held = [each for each in tested if each.verdict == "holds"]
        lines.append(
            f"{model}: {len(held)} of the paper's {len(tested)} claims hold; "
            f"{sum(each.fitted for each in held)} of those were fitted, and are no evidence."
        )
    return lines


def write_claims(folder: Path, verdicts: Sequence[Verdict]) -> None:
    write_csv("paper", folder / "claims.csv", [verdict._asdict() for verdict in verdicts])
    models = dict.fromkeys(verdict.model for verdict in verdicts)
    header = ["", "Claim"]
    for model in models:
        header += [f"{title}, {model}" for title in ("Measured", "Verdict", "Flipped by")]
    table = [header, ["---"] * len(header)]
    for claim in side_by_side(verdicts):
        table.append([claim[0].experiment, claim[0].text])
        for each in claim:
            word = each.verdict.replace("fails", "**fails**")
            table[-1] += [each.measured, "; ".join([word, *each.remarks]), each.flipped_by]
    lines = [f"<!-- mhgym-paper {VERSIONS['paper']} -->"]
    if verdicts[0].quick:
        lines += ["A quick run: too few drops to trust.", ""]
    lines += [f"| {' | '.join(row)} |" for row in table]
    lines += ["", *(f"- {line}" for line in totals(verdicts))]
    write_atomically(folder / "claims.md", "\n".join(lines) + "\n")


def read_claims(folder: PathLike) -> list[Verdict]:
    """Read the verdicts that this or an earlier release wrote.

    Args:
        folder: an `out` folder of `examine` or `mhgym paper`.

    Returns:
        The rows of its claims.csv.

    Raises:
        ValueError: if the file is damaged, or from a newer release.
        OSError: if it cannot be read.
    """
    path = Path(folder) / "claims.csv"
    rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
    try:
        version = int(rows[0]["format_version"])
        if version <= VERSIONS["paper"]:
            return [_verdict(row) for row in (_upgraded(rows) if version == 1 else rows)]
    except (IndexError, KeyError, TypeError, ValueError):
        raise ValueError(f"{path} is damaged, or was not written by mhgym paper") from None
    raise ValueError(
        f"{path} has paper format version {version}, newer than this release's "
        f"{VERSIONS['paper']}; upgrade mhgym"
    )


def _upgraded(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    """Version 1 had one model: ours, on -v0."""
    fitted = ours().fitted
    for i, row in enumerate(rows):
        place = sum(earlier["experiment"] == row["experiment"] for earlier in rows[:i])
        row |= {"model": OURS, "share_of_drops": "", "flipped_by": "", "env_id": "MultihopCell-v0"}
        row["fitted"] = str(place < fitted.get(row["experiment"], 0))
        row["in_paper"] = str(not row["text"].startswith("Our own"))
    return rows


def _verdict(row: dict[str, str]) -> Verdict:
    verdict = Verdict._make(row[name] for name in Verdict._fields)
    quick, fitted, in_paper = (row[n].lower() == "true" for n in ("quick", "fitted", "in_paper"))
    share = float(row["share_of_drops"]) if row["share_of_drops"] else None
    return verdict._replace(quick=quick, fitted=fitted, in_paper=in_paper, share_of_drops=share)
