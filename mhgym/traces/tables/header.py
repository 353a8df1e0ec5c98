"""Which column of a table is which, and in what unit."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from typing import NamedTuple

from mhgym.traces.tables import units

HINT = (
    "name or number the columns with trace_columns (--trace-columns), as in "
    "time=ts,id=car,x=east,y=north for metres, or time=1,id=2,lat=3,lon=4 for degrees"
)
ID_HINT = (
    "if it holds several users, name their column with trace_columns (--trace-columns id=NAME)"
)
NONE = "none"  # as a column's name: the table has no such column
_UNIT_HINT = 'give the unit with trace_columns (--trace-columns), as in "time=NAME[ms]"'


class Purpose(NamedTuple):
    """What a table is read for, and how its errors tell the user to settle each doubt."""

    columns_hint: str
    degrees_hint: str
    decimal_hint: str
    # Finds the columns in a header, or raises a `HeaderError`. None finds those of a trace.
    find_columns: Callable[[list[str]], dict[str, "Place"]] | None = None


TRACE = Purpose(
    columns_hint=HINT,
    degrees_hint='say which with trace_columns (--trace-columns): lat=y,lon=x or "x=x[m],y=y[m]"',
    decimal_hint="name the decimal mark with trace_decimal (--trace-decimal)",
)


def _names(*groups: str) -> list[set[str]]:
    return [set(group.split()) for group in groups]


_OWNERS = (
    "user ue node vehicle veh track trip agent person pedestrian ped device car taxi cab bus "
    "object mobile terminal traj trajectory"
)

# A word that may stand before or after a name, as in "Lcl Time" or "Latitude GPS".
_QUALIFIERS = "lcl local utc gmt gps gnss device system phone log record sample fix position"
_SIDES = "dir direction ref hem hemi hemisphere"


def _qualified(names: str, qualifiers: str = _QUALIFIERS) -> str:
    pairs = product(names.split(), qualifiers.split())
    return " ".join(f"{name}{word} {word}{name}" for name, word in pairs)


# For each role its usual names, without case or punctuation. An earlier group wins: beside
# track_id, a plain id is the row's number.
_NAMES = {
    "time": _names(
        "time timestamp datetime timesteptime simtime gpstime unixtime epoch elapsed elapsedtime",
        "t ts timestep seconds secs sec",
        _qualified("time timestamp datetime"),
    ),
    "date": _names("date day", _qualified("date")),
    "id": _names(" ".join(f"{owner}id" for owner in _OWNERS.split()), f"{_OWNERS} id uid", "name"),
    "x": _names(
        "x posx xpos positionx xposition xcoord xcoordinate vehiclex personx localx easting east"
    ),
    "y": _names(
        "y posy ypos positiony yposition ycoord ycoordinate vehicley persony localy northing north"
    ),
    "lat": _names(
        "lat latitude gpslat gpslatitude locationlat",
        _qualified("lat latitude", f"{_QUALIFIERS} ns"),
    ),
    "lon": _names(
        "lon lng long longitude gpslon gpslng gpslongitude locationlong",
        _qualified("lon lng long longitude", f"{_QUALIFIERS} ew"),
    ),
    "demand": _names("demand datarate bitrate", "rate traffic"),
    "type": [],  # tells apart users who share an id, and only if it is named
    "ns": _names(
        "ns northsouth nsindicator nors " + _qualified("lat latitude gpslatitude", f"ns {_SIDES}")
    ),
    "ew": _names(
        "ew eastwest ewindicator eorw "
        + _qualified("lon lng long longitude gpslongitude", f"ew {_SIDES}")
    ),
    "fix": _names(
        "fix fixtype fixmode fixstatus fixquality hasfix gpsfix gpsfixstatus gpsquality",
        "valid isvalid validity fixvalid gpsvalid",
    ),
}
_OPTIONAL = ("id", "date", "demand", "type")
_OF_RECEIVERS = ("ns", "ew", "fix")
# For the minutes and the seconds of arc, the last word of a name such as lat_min.
_ARC_WORDS = {"minutes": ("min", "mins", "minutes"), "seconds": ("sec", "secs", "seconds")}


class Place(NamedTuple):
    index: int  # type: ignore[assignment]
    unit: float | None  # what a value is multiplied by; None where the header states no unit
    tentative: bool = False  # the name alone does not settle its role: the values must fit too


class HeaderError(ValueError):
    """A row is not a usable header.

    `roles` says how close it came, and `placed` whether it has columns for a position.
    """

    def __init__(self, cause: str, roles: int, placed: bool) -> None:
        super().__init__(cause)
        self.roles, self.placed = roles, placed


def parse_option(columns: str | Mapping[str, str | int] | None) -> dict[str, str]:
    """The user's own names for columns, by role."""
    if isinstance(columns, str):
        columns = dict(part.partition("=")[::2] for part in columns.split(","))
    named = {}
    for role, name in (columns or {}).items():
        key = role.strip().lower()
        key = {"latitude": "lat", "longitude": "lon", "lng": "lon"}.get(key, key)
        if key not in _NAMES or not str(name).strip():
            raise ValueError(
                f"trace_columns must give each role a column, as in time=ts,id=car, and {role!r} "
                f"does not; the roles are {', '.join(_NAMES)}"
            )
        named[key] = str(name).strip()
    return named


def _named_place(role: str, wanted: str, header: list[str]) -> Place | None:
    """A column by its name or its number. A unit in brackets may follow either."""
    folded = [name.casefold() for name in header]
    bare, _, suffix = wanted.removesuffix("]").rpartition("[")
    readings: list[tuple[str, float | None]] = [(wanted, None)]
    if bare and (stated := units.unit_named(role, suffix)):
        readings.append((bare.strip(), stated))
    for name, unit in readings:
        if name.isdecimal() and 1 <= int(name) <= len(header):
            index = int(name) - 1
        elif name.casefold() in folded:
            index = folded.index(name.casefold())
        else:
            continue
        return Place(index, unit or units.stem_and_unit(role, header[index])[1])
    return None


def person_twins(header: list[str]) -> dict[int, int]:
    """Map each vehicle_ column to its person_ column, where a SUMO table has both kinds."""
    folded = [name.lower() for name in header]
    twins = {i: name.replace("vehicle_", "person_") for i, name in enumerate(folded)}
    return {i: folded.index(t) for i, t in twins.items() if t != folded[i] and t in folded}


def guessed_places(role: str, header: list[str], taken: set[int]) -> list[Place]:
    """The columns that have one of a role's usual names, apart from those already taken."""
    parts = {i: units.stem_and_unit(role, name) for i, name in enumerate(header) if i not in taken}
    for group in _NAMES[role]:
        tentative = role in ("time", "date") and group is _NAMES[role][-1]
        if found := [Place(i, u, tentative) for i, (stem, u) in parts.items() if stem in group]:
            return found
    return []


def arc_places(header: list[str]) -> dict[str, Place]:
    """The columns of minutes and seconds of arc, under roles such as "lat minutes"."""
    return {
        f"{axis} {part}": Place(index, None)
        for index, words in enumerate(map(units.words, header))
        for axis, (part, last_words) in product(("lat", "lon"), _ARC_WORDS.items())
        if words and words[-1] in last_words and "".join(words[:-1]) in _NAMES[axis][0]
    }


def receiver_places(
    header: list[str], found: dict[str, list[Place]], places: dict[str, Place]
) -> dict[str, Place]:
    """The columns of the hemispheres and of the fix's status.

    A column of any name that follows the degrees is tried as their hemisphere.
    """
    roles = _OF_RECEIVERS if "lat" in places else ("fix",)
    taken = {place.index for place in places.values()}
    free = {role: [place for place in found[role] if place.index not in taken] for role in roles}
    sides = (("ns", "lat"), ("ew", "lon"))
    after = {side: places[axis].index + 1 for side, axis in sides if axis in places}
    if all(i < len(header) and i not in taken for i in after.values()):
        for role, index in after.items():
            free[role].append(Place(index, None, tentative=True))
    return {role: candidates[0] for role, candidates in free.items() if candidates}


def find_columns(header: list[str], named: dict[str, str], purpose: Purpose) -> dict[str, Place]:
    """Find the column of each role. Time and a position are needed, and the rest are optional.

    `named` holds the user's own choices.
    """
    if purpose.find_columns is not None:
        return purpose.find_columns(header)
    unwanted = {role for role in _OPTIONAL + _OF_RECEIVERS if named.get(role, "").lower() == NONE}
    unwanted -= set(named) if NONE in map(str.lower, header) else set()
    named = {role: name for role, name in named.items() if role not in unwanted}
    stated = {role: _named_place(role, name, header) for role, name in named.items()}
    taken = {place.index for place in stated.values() if place is not None}
    taken |= set(person_twins(header).values())
    found = {role: guessed_places(role, header, taken) for role in _NAMES if role not in named}
    found |= {role: [] if place is None else [place] for role, place in stated.items()}
    found |= {role: [] for role in unwanted}
    score = sum(bool(places) for role, places in found.items() if role not in _OF_RECEIVERS)
    found["time"], found["date"] = _pair_time_and_date(header, found["time"], found["date"])
    if not found["time"] and "time" not in named:
        found["time"], found["date"] = found["date"], []
    in_metres = bool(found["x"] and found["y"]) or not (found["lat"] or found["lon"])
    in_metres = bool({"x", "y"} & set(named)) or (in_metres and not {"lat", "lon"} & set(named))
    axes, hint = ["x", "y"] if in_metres else ["lat", "lon"], purpose.columns_hint
    needed = ["time", *axes]
    refusal = partial(HeaderError, roles=score, placed=all(found[axis] for axis in axes))
    for role in dict.fromkeys([*named, *needed, *_OPTIONAL]):
        if len(found[role]) > 1:
            both = " and ".join(repr(header[place.index]) for place in found[role])
            raise refusal(f"{both} could each be the {role}; {hint}")
        if not found[role] and (role in needed or role in named):
            missing = f"named {named[role]!r}" if role in named else f"for the {role}"
            raise refusal(f"there is no column {missing} among {header!r:.120}; {hint}")
        if found[role] and found[role][0].unit is None:
            name = header[found[role][0].index]
            if units.has_unknown_unit(role, name):
                raise refusal(f"the unit of {name!r} is unknown; {_UNIT_HINT}")
    unread = [name for name in header if units.words(name)[:1] == ["demand"]]
    if unread and not found["demand"] and "demand" not in unwanted:
        raise refusal(f"the unit of {unread[0]!r} is unknown; {_UNIT_HINT}")
    places = {role: found[role][0] for role in [*needed, *_OPTIONAL] if found[role]}
    receiver = receiver_places(header, found, places)
    places |= {role: place for role, place in receiver.items() if role not in unwanted}
    return places | _sumo_places(header) | ({} if in_metres else arc_places(header))


def _pair_time_and_date(
    header: list[str], times: list[Place], dates: list[Place]
) -> tuple[list[Place], list[Place]]:
    """Beside "UTC Date" and "Local Date", the date is that of the time's own clock."""
    if len(dates) > 1 and dates[0].tentative and times:
        clock = set(units.words(header[times[0].index]))
        dates = [date for date in dates if clock & set(units.words(header[date.index]))][:1]
    if len(times) > 1 and times[0].tentative and dates and not dates[0].tentative:
        times = times[:1]  # beside one plain date, any clock will do
    return times, dates


def is_sumo(header: list[str]) -> bool:
    """Whether SUMO wrote this header, with or without its tags."""
    names = ["_".join(units.words(name)) for name in header]
    return "timestep_time" in names or names[:6] == ["time", "id", "x", "y", "angle", "type"]


def _sumo_places(header: list[str]) -> dict[str, Place]:
    """The lane and the edge, which tell SUMO's persons from its vehicles in shared columns."""
    for tag in ("", "vehicle_", "person_") if is_sumo(header) else ():
        if {f"{tag}lane", f"{tag}edge"} <= set(header):
            return {role: Place(header.index(tag + role), None) for role in ("lane", "edge")}
    return {}
