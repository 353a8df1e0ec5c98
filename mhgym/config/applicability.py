"""How a field says where it applies. Refusals and warnings of no effect are derived from that."""

from enum import Flag, auto
from typing import Any, Literal, NamedTuple

from mhgym.support import settings


class Need(Flag):
    """What must be in use for a field to have an effect. `no_effect` tests for each."""

    NOTHING = 0
    TRACE = auto()
    LOAD_PROFILE = auto()
    LOAD_TABLE = auto()
    TRACE_OR_LOAD_TABLE = auto()
    GENERATED_USERS = auto()
    CROWDS = auto()
    MOVING_CROWDS = auto()
    QUEUES = auto()
    OUTAGES = auto()
    BLOCKAGE = auto()
    IN_BAND = auto()
    BUILT_IN_PATH_LOSS = auto()
    PAPER_RADIO = auto()
    URBAN_RADIO = auto()
    RELAYS = auto()
    ENERGY = auto()
    BUILT_IN_REWARD = auto()
    EXACT_SOLVER = auto()
    SLEEP = auto()


# The kinds of environment that take a field. The others refuse any value but its default.
EVERY_KIND = ("cell", "network", "city")
CELL, CELL_OR_CITY, NO_CITY = ("cell",), ("cell", "city"), ("cell", "network")

# What a drop of stationary users does with a field. Its placed users replace the traffic's fields.
InDrops = Literal["obeyed", "replaced", "refused"]
OBEYED: InDrops = "obeyed"
REPLACED: InDrops = "replaced"


class Applicability(NamedTuple):
    """Where a field applies. These are also the keywords of the three functions below."""

    needs: Need = Need.NOTHING
    kinds: tuple[str, ...] = EVERY_KIND
    in_drops: InDrops = "refused"


def field(default: Any, allowed: str, meaning: str, **keywords: Any) -> Any:
    """A field of any type. Keywords that `Applicability` lacks are Pydantic's limits."""
    where = {name: keywords.pop(name) for name in Applicability._fields if name in keywords}
    return _applying(settings.field(default, allowed, meaning, **keywords), where)


def number(default: Any, low: float, high: float, meaning: str, **where: Any) -> Any:
    return _applying(settings.number(default, low, high, meaning), where)


def number_range(
    low: float, high: float, meaning: str, *, whole: bool = False, **where: Any
) -> Any:
    return _applying(settings.number_range(low, high, meaning, whole=whole), where)


def _applying(described: Any, where: dict[str, Any]) -> Any:
    described.metadata.append(Applicability(**where))
    return described


def applicability(kind: type[settings.Settings]) -> dict[str, Applicability]:
    """Where each field of a class of config applies, by the field's name."""
    return {
        name: each
        for name, described in kind.model_fields.items()
        for each in described.metadata
        if isinstance(each, Applicability)
    }
