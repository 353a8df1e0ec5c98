"""Running the experiments under both models, with their other readings and trials."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from mhgym.scenarios import DEFAULT_ID, ScenarioSource, find_scenario, warn_if_old_version
from mhgym.support import PathLike, writable_folder
from mhgym_agents.evaluation.seeds import check_seed
from mhgym_agents.output import plots
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.output.tables import write_csv
from mhgym_agents.paper import adaptation, coverage, figures, link_share, location, solvers, systems
from mhgym_agents.paper.claims import Claim, Verdict, write_claims
from mhgym_agents.paper.models import OURS, PaperModel, as_printed, ours
from mhgym_agents.paper.readings import READINGS
from mhgym_agents.paper.study import DROPS, QUICK_DROPS, Budget, Finding, Outcome, Rows
from mhgym_agents.paper.trials import TRIALS

# Each takes a budget, a model, and the keywords of its readings and trials.
EXPERIMENTS: dict[str, Callable[..., Outcome]] = {
    "figure4": location.figure4,
    "figure5": location.figure5,
    "figure6": link_share.figure6,
    "figure7": adaptation.figure7,
    "figure8": adaptation.figure8,
    "figure9": coverage.figure9,
    "figure10": systems.figure10,
    "table2": solvers.table2,
}

_FEWER_TRIAL_DROPS = {"figure10": DROPS // 10}  # it is by far the slowest experiment


class _Variation(NamedTuple):
    kind: str  # "reading" or "trial"
    name: str
    findings: list[Finding]


def examine(
    out: PathLike,
    names: Sequence[str] = (),
    *,
    quick: bool = False,
    seed: int = 0,
    scenario: ScenarioSource | None = None,
    progress: Progress = silent,
) -> list[Verdict]:
    """Run the paper's experiments under the models `ours` and `as-printed`.

    Each experiment writes NAME.png, NAME.csv for `ours`, and NAME-as-printed.csv. The verdicts go
    into claims.csv and claims.md, and those of the other readings and the trials into
    variations.csv.

    Args:
        out: the folder to write into.
        names: keys of `EXPERIMENTS`, such as "figure4" or "table2"; none means all.
        quick: use 20 drops in place of 1,000, and no other readings or trials. That checks the
            code, and is no result.
        seed: picks the drops.
        scenario: the cell whose settings are the model `ours`. With none it is MultihopCell-v1,
            which was fitted to the paper, and a warning says so.
        progress: called with what is being done, how much of it is done, and the total.

    Returns:
        A verdict for each claim and model, those of `ours` first.

    Raises:
        ValueError: if a name is unknown, or the scenario has something that a single slot of
            stationary users lacks, such as queues, outages or a trace.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     verdict, *_ = examine(folder, ["figure8"], quick=True, scenario="MultihopCell-v1")
        >>> verdict.experiment, verdict.model
        ('figure8', 'ours')
    """
    environment = find_scenario(DEFAULT_ID if scenario is None else scenario)
    warn_if_old_version(scenario, environment)
    names = [names] if isinstance(names, str) else names
    check_seed(seed)
    for name in names:
        if name not in EXPERIMENTS:
            raise ValueError(f"unknown experiment {name!r}; they are {', '.join(EXPERIMENTS)}")
    models = (ours(environment), as_printed())
    folder = writable_folder(out)
    verdicts: list[Verdict] = []
    varied: Rows = []
    for name in dict.fromkeys(names or EXPERIMENTS):
        tables = {}
        for model in models:
            advance = partial(_report, progress, f"{name}, {model.name}")
            budget = Budget(QUICK_DROPS if quick else DROPS, seed, advance)
            advance(0)
            tables[model.name], findings = EXPERIMENTS[name](budget, model)
            variations = [] if quick else list(_variations(name, budget, model))
            verdicts += _verdicts(name, model, findings, variations, quick)
            varied += _variation_rows(name, model, variations)
            stem = name if model.name == OURS else f"{name}-{model.name}"
            write_csv("paper", folder / f"{stem}.csv", tables[model.name])
        plots.save_png(figures.draw(name, tables), folder / f"{name}.png")
    verdicts.sort(key=lambda verdict: verdict.model != OURS)
    write_claims(folder, verdicts)
    write_csv("paper", folder / "variations.csv", varied)
    return verdicts


def reproduce(out: PathLike, names: Sequence[str] = (), **options: Any) -> list[Claim]:
    """Run `examine`, and keep only the claims under `ours`.

    Args:
        out: the folder to write into.
        names: the experiments; none means all.
        **options: the keywords of `examine`.

    Returns:
        Each claim, with what was measured and whether it holds.

    Raises:
        ValueError: as `examine` does.
    """
    return [Claim(*each[:4]) for each in examine(out, names, **options) if each.model == OURS]


def _report(progress: Progress, name: str, share: float) -> None:
    progress(name, share, 1)


def _variations(name: str, budget: Budget, model: PaperModel) -> Iterator[_Variation]:
    run = EXPERIMENTS[name]
    for reading in READINGS:
        if name in reading.experiments:
            yield _Variation("reading", reading.name, run(budget, model, **reading.setup).findings)
    if name in _FEWER_TRIAL_DROPS:
        budget = replace(budget, drops=_FEWER_TRIAL_DROPS[name])
    for trial in TRIALS:
        if name in trial.experiments and model.name in trial.models:
            outcome = run(
                budget, model.changed(**trial.changes) if trial.changes else model, **trial.setup
            )
            yield _Variation("trial", trial.name, outcome.findings)


def _verdicts(
    name: str, model: PaperModel, findings: list[Finding], variations: list[_Variation], quick: bool
) -> list[Verdict]:
    return [
        Verdict(
            name,
            finding.text,
            finding.measured,
            finding.verdict,
            quick,
            model.name,
            fitted=i < model.fitted.get(name, 0),
            in_paper=finding.in_paper,
            share_of_drops=None if finding.share is None else float(finding.share),
            flipped_by="; ".join(
                v.name for v in variations if v.findings[i].holds != finding.holds
            ),
            env_id=model.environment.env_id,
        )
        for i, finding in enumerate(findings)
    ]


def _variation_rows(name: str, model: PaperModel, variations: list[_Variation]) -> Rows:
    return [
        {"experiment": name, "model": model.name, "kind": kind, "variation": variation}
        | {"text": finding.text, "measured": finding.measured, "verdict": finding.verdict}
        | {"share_of_drops": finding.share}
        for kind, variation, findings in variations
        for finding in findings
    ]
