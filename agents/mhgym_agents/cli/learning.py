"""`mhgym train`, `mhgym sweep` and `mhgym tune`."""

import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from mhgym_agents.cli import options
from mhgym_agents.cli.evaluating import print_comparison
from mhgym_agents.cli.options import EPISODES, OUTPUT, assignments, option
from mhgym_agents.cli.terminal import say, working
from mhgym_agents.output.progress import Progress
from mhgym_agents.output.text import printable, shell_argument

_ALGORITHMS = "ppo, a2c, dqn or sac"


@contextmanager
def _working_on(scenarios: Sequence[str]) -> Iterator[Progress]:
    """`working`, with a warning of old versions that names the flag and not Python's keyword."""
    from mhgym.scenarios import OldVersionWarning, find_scenario, warn_if_old_version

    for scenario in scenarios:
        warn_if_old_version(scenario, find_scenario(scenario), "--env")
    with working() as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", OldVersionWarning)
        yield progress


@contextmanager
def _stopping(advice: Callable[[], str | None]) -> Iterator[None]:
    """Treat SIGTERM, which schedulers send, as Ctrl-C, and on either say how to go on."""
    received = signal.SIGINT

    def interrupt(*_: object) -> None:
        nonlocal received
        if received != signal.SIGTERM:  # a repeated signal must not tear the last checkpoint
            received = signal.SIGTERM
            raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()  # only it may set a handler
    before = signal.signal(signal.SIGTERM, interrupt) if in_main else None
    try:
        yield
    except KeyboardInterrupt:
        if text := advice():
            say(f"Interrupted. {text}")
        raise typer.Exit(128 + received) from None
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


def train(
    fields: dict[str, Any],
    out: Annotated[
        Path | None,
        option("The run folder.  [default: runs/ID-ALGO-SEED]", metavar="DIR", group=OUTPUT),
    ] = None,
    algo: Annotated[str | None, option(f"{_ALGORITHMS}.  [default: ppo]", metavar="NAME")] = None,
    scenarios: options.Scenarios = None,
    steps: options.Steps = None,
    seed: Annotated[
        int | None, option("Seeds the weights and the traffic.  [default: 0]", metavar="S")
    ] = None,
    hyper: options.Hyperparameters = None,
    resume: Annotated[
        bool,
        option(
            "Continue the run with its own settings; --steps may extend it.",
            "--resume",
            group=OUTPUT,
        ),
    ] = False,
    overwrite: Annotated[
        bool, option("Replace a run that is already there.", "--overwrite", group=OUTPUT)
    ] = False,
) -> None:
    """Train an agent with Stable-Baselines3.

    Ctrl-C or SIGTERM saves a checkpoint, from which --resume goes on.

    Example: mhgym train --env MultihopCell-v2 --out runs/mine
    """
    import mhgym_agents
    from mhgym.scenarios import find_scenario
    from mhgym_agents import compat
    from mhgym_agents.policies.registry import BUILT_IN
    from mhgym_agents.policies.run_folder import RUN_FILE
    from mhgym_agents.training.run import Run
    from mhgym_agents.training.training_config import label

    if len(scenarios or ()) > 1:
        raise ValueError("a run trains on one scenario; use mhgym sweep for several")
    if resume and overwrite:
        raise ValueError("--resume and --overwrite contradict each other")
    scenario = scenarios[0] if scenarios else "default"
    environment = find_scenario(scenario)
    hyperparameters = assignments("--hyper", hyper)
    folder = out or Path("runs", f"{label(environment)}-{algo or 'ppo'}-{seed or 0}")
    quoted = shell_argument(f"./{folder}" if str(folder) in BUILT_IN else folder)
    advice = f"Continue with: mhgym train --resume --out {quoted}"
    with (
        _stopping(lambda: advice if (folder / RUN_FILE).exists() else None),
        _working_on([] if resume and out and not scenarios else [scenario]) as progress,
    ):
        if resume:
            named = environment if scenarios else None
            Run.open(folder).training.check_agrees(algo, named, fields, seed, hyperparameters)
            mhgym_agents.resume(folder, steps=steps, progress=progress)
        else:
            mhgym_agents.train(
                folder,
                algo or "ppo",
                environment,
                fields,
                steps=steps,
                seed=seed or 0,
                hyperparameters=hyperparameters,
                overwrite=overwrite,
                progress=progress,
            )
    training = Run.open(folder).training
    environment = find_scenario(training.environment)
    rule = "threshold" if "threshold" in environment.baselines else "table1"
    rules = ("always-on", "timer") if training.config.get("sleep_control") else (rule, "static")
    if training.config.get("sleep_control") and training.config.get("sleeping_pilots") is False:
        rules = ("always-on", "impact")
    command = "mhgym eval" + "".join(f" --policy {each}" for each in (*rules, quoted))
    if compat.is_v0(environment):  # a later run is evaluated on its own id and settings unasked
        command += f" --env {shell_argument(scenario if scenarios else training.scenario)}"
        command += " (and the same config options)" if fields else ""
    print(f"The run is in {printable(str(folder))}. Compare it with:")
    print(printable(f"  {command}"))


def sweep(
    fields: dict[str, Any],
    out: Annotated[
        Path, option("Holds the runs and their comparison.", metavar="DIR", group=OUTPUT)
    ] = Path("runs/sweep"),
    scenarios: options.Scenarios = None,
    algos: Annotated[
        list[str] | None,
        option(f"{_ALGORITHMS}. May repeat.  [default: ppo]", "--algo", metavar="NAME"),
    ] = None,
    count: Annotated[int, option("Train with the seeds 0 to N - 1.", "--seeds", metavar="N")] = 5,
    seeds: Annotated[
        list[int] | None, option("Train with this seed instead. May repeat.", "--seed", metavar="S")
    ] = None,
    steps: options.Steps = None,
    hyper: options.Hyperparameters = None,
    workers: Annotated[
        int | None, option("Local processes.  [default: one a core]", metavar="N")
    ] = None,
    scheduler: Annotated[
        str | None,
        option("Run on a Dask cluster, such as tcp://127.0.0.1:8786.", metavar="ADDRESS"),
    ] = None,
    episodes: Annotated[
        int, option("Episodes for each policy in the comparison.", metavar="N", group=EPISODES)
    ] = 100,
    static: options.StaticFile = "static",
    as_json: options.Json = False,
) -> None:
    """Train many agents and compare them, pooled over seeds.

    It trains scenarios x algorithms x seeds, and draws their learning curves. Run again, it skips
    finished runs and resumes the others.

    Example: mhgym sweep --env MultihopCell-v2 --algo ppo --algo dqn --out runs/study
    """
    import mhgym_agents

    scenarios = scenarios or ["default"]
    advice = f"The runs are kept in {out}. Run the same command again to resume them."
    with _stopping(lambda: advice), _working_on(scenarios) as progress:
        outcome = mhgym_agents.sweep(
            out,
            scenarios,
            algos or ["ppo"],
            seeds or range(count),
            config=fields,
            steps=steps,
            hyperparameters=assignments("--hyper", hyper),
            episodes=episodes,
            static=static,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if outcome.comparison is not None:
        print_comparison(outcome.comparison, as_json)
    say(
        f"{len(outcome.trained)} trained, {len(outcome.skipped)} skipped as finished, "
        f"{len(outcome.failed)} failed, in {out}"
    )
    for folder, cause in outcome.failed.items():
        say(f"error: {folder} failed: {cause}")
    if outcome.failed:
        raise typer.Exit(1)


def tune(
    fields: dict[str, Any],
    out: Annotated[
        Path | None,
        option("The policy file to write.  [default: POLICY.npz]", metavar="FILE", group=OUTPUT),
    ] = None,
    scenario: options.Scenario = None,
    policy: Annotated[
        str | None,
        option(
            "static, threshold-power, timer, duty-cycle, always-on, no-relay, low-load or impact.  "
            "[default: impact where cells go off, timer where they sleep, and else static]",
            "--policy",
            metavar="POLICY",
        ),
    ] = None,
    episodes: Annotated[
        int | None,
        option(
            "Episodes for each of the last trials.  [default: about 250; a network: 4; the day: 2]",
            metavar="N",
            group=EPISODES,
        ),
    ] = None,
    seed: Annotated[int, option("Picks the episodes.", metavar="S", group=EPISODES)] = 0,
    overwrite: Annotated[
        bool, option("Replace a file that is already there.", "--overwrite", group=OUTPUT)
    ] = False,
) -> None:
    """Tune a baseline for your settings.

    static is the best constant k, and in the network two constant powers. The other baselines are
    rules with parameters.

    Example: mhgym tune --env MultihopCell-v2 --set users=100 --out k.npz
    """
    from mhgym_agents import tune_rule, tune_static
    from mhgym_agents.evaluation.rule_tuning import usual_baseline

    scenario = scenario or "default"
    policy = policy or usual_baseline(scenario, fields)
    out = out or Path(f"{policy}.npz")
    if out.is_file() and not overwrite:
        raise ValueError(f"{out} exists; replace it with --overwrite, or choose another --out")
    search: Any = tune_static if policy == "static" else partial(tune_rule, policy)
    with _working_on([scenario]) as progress:
        tuned = search(scenario, fields, episodes=episodes, seed=seed, out=out, progress=progress)
    score = f"{tuned.throughput_mbps:.2f} Mb/s"
    if tuned.reward != tuned.throughput_mbps:
        score += f" for a reward of {tuned.reward:.4g}"
    print(f"{tuned.policy} served {score}, the best of {tuned.tried} trials.")
    say(f"Wrote {out}; pass it to mhgym eval as --static")
