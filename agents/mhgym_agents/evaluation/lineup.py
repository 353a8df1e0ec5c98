"""Who plays in an arena, and what a reader must be told of them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mhgym.support import PathLike
from mhgym_agents.evaluation.arena import Arena
from mhgym_agents.evaluation.entrants import Entrant, load_entrants
from mhgym_agents.evaluation.tuning import MAX_QUICK_USERS, quick_static
from mhgym_agents.output.progress import Progress
from mhgym_agents.policies.external.direct import OwnPolicy
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.loading import find_policy
from mhgym_agents.policies.origin import Origin, differences
from mhgym_agents.policies.rules import Static


class Lineup(NamedTuple):
    arena: Arena
    entrants: list[Entrant]
    references: dict[str, Policy]
    own_static: bool  # whether the user gave a file for `static`


def line_up(arena: Arena, specs: Mapping[str, list[Any]], static: PathLike = "static") -> Lineup:
    """Load and check everything, so that nothing fails after the first long work."""
    arena.batch(1).close()  # a bad trace fails here
    references = {
        name: find_policy(spec, arena.stage)
        for name, spec in (("table1", "table1"), ("static", static))
    }
    entrants = load_entrants(specs, arena, references)
    for name, members in [*entrants, (str(static), [references["static"]])]:
        for member in members:
            arena.version_for(member, name)
    return Lineup(arena, entrants, references, static != "static")


def fit_static(lineup: Lineup, progress: Progress) -> list[str]:
    """Under changed settings, tune the shipped `static` for them or say that it is not."""
    arena, static = lineup.arena, lineup.references["static"]
    if lineup.own_static or not arena.changed:
        return []
    assert isinstance(static, Static)
    static.trained_on = None  # the note below says it all
    if arena.environment.version == 0 or arena.config.most_users > MAX_QUICK_USERS:
        return [
            f"static was tuned for the unchanged {arena.built_in_id}; tune one for these "
            "settings with `mhgym tune` and pass it as --static."
        ]
    static.k = quick_static(arena, progress).k
    return [
        f"static was tuned on the spot for these settings: k = {static.k.tolist()}. "
        "`mhgym tune` searches longer."
    ]


def away_notes(arena: Arena, players: Iterable[tuple[str, list[Policy]]]) -> list[str]:
    """A note for each policy that plays something that it was not made for, and its own.

    Changed settings, which a policy may have brought along, are stated too.
    """
    notes: dict[int, str] = {}
    own: list[str] = []
    played = Origin(arena.environment, arena.config)
    if arena.environment.version > 0 and str(played) != arena.env_id:
        own.append(f"The episodes are those of {played}.")
    for name, members in players:
        for member in members:
            origin, constant = member.trained_on, isinstance(member, Static)
            own += member.score_notes
            if origin is None:
                if arena.guessed and isinstance(member, OwnPolicy) and member.observation_size:
                    own.append(
                        f"{name} does not record its scenario, and plays {arena.env_id}; name "
                        "another with --env."
                    )
                continue
            other_id = origin.environment.env_id != arena.env_id and not constant
            if differences(origin.config, arena.config) or other_id:
                here = (
                    "these settings" if origin.environment.env_id == arena.env_id else arena.env_id
                )
                verb = "tuned" if constant else "trained"
                notes.setdefault(id(member), f"{name} was {verb} on {origin}, not on {here}.")
    return list(dict.fromkeys([*notes.values(), *own]))
