"""`compare`: every policy on the same episodes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from mhgym.config import ConfigSource
from mhgym.layout import Floats
from mhgym.scenarios import EPISODE_SLOTS, ScenarioSource
from mhgym.support import PathLike, positive_integer
from mhgym_agents.evaluation.arena import Arena, home_arenas
from mhgym_agents.evaluation.entrants import PolicySpecs, named_specs, needs_v1, stored_policies
from mhgym_agents.evaluation.equipping import equip
from mhgym_agents.evaluation.lineup import Lineup, away_notes, fit_static, line_up
from mhgym_agents.evaluation.results import Comparison
from mhgym_agents.evaluation.rollout import Episodes, mean_bounds, play
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.evaluation.summary import summarise
from mhgym_agents.output import formats
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.output.results import Result
from mhgym_agents.policies.external.bringing import WrapperSpec
from mhgym_agents.policies.registry import POLICIES

MAX_EPISODES = 100_000

Scenarios = ScenarioSource | Sequence[ScenarioSource] | None


def compare(
    policies: PolicySpecs = POLICIES,
    scenarios: Scenarios = None,
    *,
    episodes: int = 20,
    seed: int = 0,
    slots: int = EPISODE_SLOTS,
    config: ConfigSource = None,
    static: PathLike = "static",
    vecnormalize: Sequence[PathLike] = (),
    wrappers: WrapperSpec | Mapping[str, WrapperSpec] | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Play every policy on the same episodes of each scenario.

    Args:
        policies: whatever `load` takes, Stable-Baselines3 models, objects with `predict`, or
            functions. A dict names them. A list in place of one policy holds several training
            seeds of one agent, which are pooled.
        scenarios: one id or several. With none, policies for -v1 play what they were trained
            on, and otherwise all play MultihopCell-v0, unless `generalist` is among them.
        seed: picks the episodes, none of which training or tuning ever draws.
        slots: the length of an episode.
        config: overrides each scenario's settings.
        static: a policy file from `tune_static`, to stand for `static` under `config`.
        vecnormalize: a VecNormalize file for each .zip among the policies, in order.
        wrappers: a function from the bare environment to the one that your model was trained
            on, or its `module:function`. With several models, a dict by their names.
    """
    if isinstance(policies, Iterator):  # such as Path.glob's, which can be read only once
        policies = list(policies)
    if isinstance(policies, Mapping):
        policies = {k: list(v) if isinstance(v, Iterator) else v for k, v in policies.items()}
    policies = equip(policies, wrappers, vecnormalize)
    arenas = choose_arenas(policies, scenarios, config, slots, static)
    return compare_each(
        [(arena, policies) for arena in arenas],
        episodes=episodes,
        seed=seed,
        static=static,
        progress=progress,
    )


def choose_arenas(
    policies: PolicySpecs,
    scenarios: Scenarios,
    config: ConfigSource,
    slots: int,
    static: PathLike = "static",
    otherwise: str = "default",
) -> list[Arena]:
    """The named scenarios or, with none, the policies' own; built-in ones play `otherwise`."""
    if scenarios is None:
        trial = replace(Arena.of("default", config, slots), guessed=True)
        specs = named_specs(policies)
        stored = stored_policies(specs, static, trial)
        homes = home_arenas(stored, config, slots, otherwise, needs_v1(specs))
        homes = [replace(each, guessed=True) for each in homes]
        return [trial] if homes == [trial] else homes  # the trial holds what it has loaded
    arenas = [Arena.of(each, config, slots) for each in as_list(scenarios)]
    by_name = {arena.name: arena for arena in arenas}
    for arena in arenas:
        if arena.config != by_name[arena.name].config:
            raise ValueError(f"two different scenarios have the id {arena.env_id}")
    return list(by_name.values())


def as_list(scenarios: Any) -> list[ScenarioSource]:
    """One scenario or several. A dict with an id is one, and a registry stands for its keys."""
    one = isinstance(scenarios, str) or (isinstance(scenarios, Mapping) and "id" in scenarios)
    return [scenarios] if one or not isinstance(scenarios, Iterable) else list(scenarios)


def compare_each(
    contests: Sequence[tuple[Arena, PolicySpecs]],
    *,
    episodes: int = 20,
    seed: int = 0,
    static: PathLike = "static",
    progress: Progress = silent,
) -> Comparison:
    """`compare`, with policies of its own for each arena."""
    seeds = episode_seeds(episodes, seed)
    lineups = []
    for arena, policies in contests:
        if policies is POLICIES and arena.changed and arena.environment.version > 0:
            policies = (*POLICIES, "generalist")
        lineups.append(line_up(arena, named_specs(policies), static))
    comparison = Comparison([], seed, seeds, {}, [], formats.package_versions())
    for lineup in lineups:
        arena = lineup.arena
        players = [*lineup.entrants, ("static", [lineup.references["static"]])]
        where = f"On {arena.env_id}, " * (len(lineups) > 1)
        notes = [where + note for note in fit_static(lineup, progress)]
        notes += away_notes(arena, players)
        results, slots = _contest(lineup, seeds, progress)
        if short := int((slots < arena.slots).sum()):
            notes.append(
                f"{where}{short:,} of the episodes ended with the trace, which leaves "
                f"{slots.mean():,.0f} slots in an average one."
            )
        comparison.notes += [note for note in notes if note not in comparison.notes]
        comparison.results += results
        comparison.configs[arena.name] = arena.config.model_dump(mode="json")
        comparison.slots = arena.slots
    return comparison


def episode_seeds(episodes: int, seed: int) -> list[int]:
    if positive_integer("episodes", episodes) > MAX_EPISODES:
        raise ValueError(f"episodes must be at most {MAX_EPISODES:,}, not {episodes:,}")
    return env_seeds(Purpose.EVALUATION, seed, episodes)


def _contest(lineup: Lineup, seeds: list[int], progress: Progress) -> tuple[list[Result], Floats]:
    """The rows, and the length of each episode."""
    arena, entrants, references, _ = lineup
    players = {id(p): p for p in [*references.values(), *(p for e in entrants for p in e.members)]}
    done = 0.0

    def advance(share: float) -> None:
        nonlocal done
        done += share
        progress(f"playing {arena.env_id}", done, len(players))

    @cache
    def played(key: int) -> Episodes:
        return play(players[key], arena, seeds, advance)

    baselines = {name: played(id(policy)).throughput_mbps for name, policy in references.items()}
    bound = mean_bounds(arena, seeds)
    results = [
        summarise(arena, entrant, [played(id(p)) for p in entrant.members], baselines, bound)
        for entrant in entrants
    ]
    return results, played(id(references["table1"])).slots
