"""`compare`: every policy on the same episodes."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from mhgym.config import Config, ConfigSource, make_config
from mhgym.layout import Floats
from mhgym.model.simulator import Simulator
from mhgym.support import PathLike, positive_integer
from mhgym_agents.evaluation.entrants import Entrant, PolicySpecs, load_entrants, named_specs
from mhgym_agents.evaluation.results import Comparison
from mhgym_agents.evaluation.rollout import Episodes, mean_bounds, play
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.evaluation.statistics import Estimate, centre, estimate, paired_ratio
from mhgym_agents.output import formats
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.output.results import REFERENCES, Result
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.loading import POLICIES, find_policy

MAX_EPISODES = 100_000


def compare(
    policies: PolicySpecs = POLICIES,
    scenarios: str | Sequence[str] = "default",
    *,
    episodes: int = 20,
    seed: int = 0,
    config: ConfigSource = None,
    static: PathLike = "static",
    vecnormalize: Sequence[PathLike] = (),
    progress: Progress = silent,
) -> Comparison:
    """Play every policy on the same episodes of each scenario.

    Args:
        policies: whatever `load` takes, Stable-Baselines3 models, objects with `predict`, or
            functions. A dict names them. A list in place of one policy holds several training
            seeds of one agent, which are pooled.
        seed: picks the episodes, none of which training or tuning ever draws.
        config: overrides each scenario's settings.
        static: a policy file from `tune_static`, to stand for `static` under `config`.
        vecnormalize: a VecNormalize file for each .zip among the policies, in order.
    """
    seeds = episode_seeds(episodes, seed)
    specs = named_specs(policies)
    contests = []
    for scenario in dict.fromkeys([scenarios] if isinstance(scenarios, str) else scenarios):
        settings = make_config(config, scenario=scenario)
        Simulator(settings)  # a bad trace fails here, before any scenario is played
        references = {
            name: find_policy(spec, scenario, settings.action_type)
            for name, spec in zip(REFERENCES, ("table1", static), strict=True)
        }
        entrants = load_entrants(specs, scenario, settings.action_type, vecnormalize, references)
        contests.append((scenario, settings, entrants, references))
    comparison = Comparison([], seed, seeds, {}, [], formats.package_versions())
    for scenario, settings, entrants, references in contests:
        comparison.results += _contest(scenario, settings, entrants, references, seeds, progress)
        comparison.configs[scenario] = settings.model_dump(mode="json")
        comparison.notes += _caveats(
            scenario, settings, static == "static", ["ppo"] in specs.values()
        )
    return comparison


def episode_seeds(episodes: int, seed: int) -> list[int]:
    if positive_integer("episodes", episodes) > MAX_EPISODES:
        raise ValueError(f"episodes must be at most {MAX_EPISODES:,}, not {episodes:,}")
    return env_seeds(Purpose.EVALUATION, seed, episodes)


def _contest(
    scenario: str,
    config: Config,
    entrants: list[Entrant],
    references: dict[str, Policy],
    seeds: list[int],
    progress: Progress,
) -> list[Result]:
    players = {id(p): p for p in [*references.values(), *(p for e in entrants for p in e.members)]}
    done = 0.0

    def advance(share: float) -> None:
        nonlocal done
        done += share
        progress(f"playing {scenario}", done, len(players))

    @cache
    def played(key: int) -> Episodes:
        return play(players[key], config, seeds, advance)

    baselines = {name: played(id(policy)).throughput_mbps for name, policy in references.items()}
    bound = mean_bounds(config, seeds)
    return [
        _summarise(scenario, entrant, [played(id(p)) for p in entrant.members], baselines, bound)
        for entrant in entrants
    ]


def _summarise(
    scenario: str,
    entrant: Entrant,
    runs: list[Episodes],
    baselines: dict[str, Floats],
    bound: Floats,
) -> Result:
    scores = np.array([run.throughput_mbps for run in runs])
    throughput = estimate(scores)
    offered, ceiling = float(runs[0].offered_mbps.mean()), float(bound.mean())
    paired: dict[str, Any] = {}
    for name, reference in baselines.items():
        ratio: Estimate | tuple[None, None] = paired_ratio(scores, reference) or (None, None)
        difference = estimate(scores - reference)
        paired[f"minus_{name}_mbps"], paired[f"minus_{name}_interval"] = difference
        paired[f"over_{name}"], paired[f"over_{name}_interval"] = ratio
    return Result(
        scenario=scenario,
        policy=entrant.name,
        throughput_mbps=throughput.value,
        throughput_interval=throughput.interval,
        **paired,
        offered_mbps=offered,
        bound_mbps=ceiling,
        bound_share=throughput.value / ceiling if ceiling > 0 else None,
        blocked_share=max(0.0, 1 - throughput.value / offered) if offered > 0 else 0.0,
        fairness=centre(np.array([run.fairness for run in runs])),
        sees_more_than_observation=any(member.privileged for member in entrant.members),
        episodes_mbps=scores.mean(axis=0).tolist(),
        runs_mbps=scores.tolist(),
        curves={
            name: np.mean([run.curves[name] for run in runs], axis=0).round(4).tolist()
            for name in runs[0].curves
        },
    )


def _caveats(scenario: str, config: Config, shipped_static: bool, shipped_ppo: bool) -> list[str]:
    notes = []
    if (
        config.model_dump()
        != make_config(scenario=scenario, action_type=config.action_type).model_dump()
    ):
        if shipped_static:
            notes.append(
                f"static was tuned for the unchanged {scenario} scenario; tune one for these "
                "settings with `mhgym tune` and pass it as --static."
            )
        if shipped_ppo:
            notes.append(f"ppo was trained on the unchanged {scenario} scenario.")
    if not config.enforce_relay_airtime:
        notes.append("Relays may be overbooked under these settings, so the bound can be passed.")
    return notes
