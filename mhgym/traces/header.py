"""Which column of a table is which, and in what unit."""

import re
from collections.abc import Mapping
from typing import NamedTuple

HINT = (
    "name the columns with trace_columns (--trace-columns), as in 'time=ts,id=car,x=east,y=north'"
)


def _names(*groups: str) -> list[set[str]]:
    return [set(group.split()) for group in groups]


_OWNERS = (
    "user ue node vehicle veh track trip agent person pedestrian ped device car taxi cab bus "
    "object mobile terminal traj trajectory"
)

# For each role its usual names, without case or punctuation. An earlier group wins: beside
# track_id, a plain id is the row's number.
_NAMES = {
    "time": _names(
        "time timestamp datetime timesteptime simtime gpstime unixtime epoch elapsed elapsedtime",
        "t ts timestep seconds secs sec",
    ),
    "date": _names("date day"),
    "id": _names(" ".join(f"{owner}id" for owner in _OWNERS.split()), _OWNERS, "id uid", "name"),
    "x": _names(
        "x posx xpos positionx xposition xcoord xcoordinate vehiclex personx localx easting east"
    ),
    "y": _names(
        "y posy ypos positiony yposition ycoord ycoordinate vehicley persony localy northing north"
    ),
    "lat": _names("lat latitude gpslat gpslatitude locationlat"),
    "lon": _names("lon lng long longitude gpslon gpslng gpslongitude locationlong"),
    "demand": _names("demand datarate bitrate", "rate traffic"),
}


def _units(**factors: float) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split("_")}


_LENGTHS = _units(m_meter_meters_metre_metres=1, km=1000, cm=0.01, mm=0.001, ft_feet=0.3048)
_DEGREES = _units(deg_degree_degrees=1)
_UNITS = {
    "time": _units(
        s_sec_secs_seconds_utc=1,
        ms_millis=1e-3,
        us=1e-6,
        ns=1e-9,
        min_minutes=60,
        h_hours=3600,
        d_days=86_400,
    ),
    "x": _LENGTHS,
    "y": _LENGTHS,
    "lat": _DEGREES,
    "lon": _DEGREES,
    "demand": _units(mbps_mbs_mbits=1, kbps_kbs_kbits=1e-3, bps_bs_bits=1e-6, gbps_gbs_gbits=1e3),
}


class Place(NamedTuple):
    index: int  # type: ignore[assignment]
    unit: float | None  # what a value is multiplied by; None where the header states no unit


class HeaderError(ValueError):
    """A row is not a usable header. `roles` says how close it came."""

    def __init__(self, cause: str, roles: int) -> None:
        super().__init__(cause)
        self.roles = roles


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
                f"trace columns must look like 'time=ts,id=car', with the roles "
                f"{', '.join(_NAMES)}; {role!r} does not"
            )
        named[key] = str(name).strip()
    return named


def _words(name: str) -> list[str]:
    return re.findall(
        r"[^\W_]+",
        re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower().replace("/", "").replace("µ", "u"),
    )


def _stem_and_unit(role: str, name: str) -> tuple[str, float | None]:
    words = _words(name)
    if len(words) > 1 and words[-1] in _UNITS.get(role, {}):
        return "".join(words[:-1]).removesuffix("in" if words[-2] == "in" else ""), _UNITS[role][
            words[-1]
        ]
    return "".join(words), None


def _named_place(role: str, wanted: str, header: list[str]) -> Place | None:
    """A column by its name or its number, and a unit in brackets may follow either."""
    folded = [name.strip().casefold() for name in header]
    bare, _, suffix = wanted.removesuffix("]").rpartition("[")
    for name, unit in (
        (wanted, None),
        (bare.strip(), _UNITS.get(role, {}).get("".join(_words(suffix)))),
    ):
        if name is wanted or unit is not None:
            if name and name.casefold() in folded:
                return Place(folded.index(name.casefold()), unit or _stem_and_unit(role, name)[1])
            if name.isdecimal() and 1 <= int(name) <= len(header):
                return Place(int(name) - 1, unit)
    return None


def _guessed_places(role: str, header: list[str], taken: set[int]) -> list[Place]:
    parts = {i: _stem_and_unit(role, name) for i, name in enumerate(header) if i not in taken}
    for group in _NAMES[role]:
        if found := [Place(i, unit) for i, (stem, unit) in parts.items() if stem in group]:
            return found
    return []


def find_columns(header: list[str], named: dict[str, str]) -> dict[str, Place]:
    """The places of time, id, and x and y or lat and lon; and of date and demand, if present."""
    stated = {role: _named_place(role, name, header) for role, name in named.items()}
    taken = {place.index for place in stated.values() if place is not None}
    found = {role: _guessed_places(role, header, taken) for role in _NAMES if role not in named}
    found |= {role: [] if place is None else [place] for role, place in stated.items()}
    score = sum(map(bool, found.values()))
    if not found["time"] and "time" not in named:
        found["time"], found["date"] = found["date"], []
    in_metres = bool(found["x"] and found["y"]) or not (found["lat"] or found["lon"])
    in_metres = bool({"x", "y"} & set(named)) or (in_metres and not {"lat", "lon"} & set(named))
    needed = ["time", "id", *(("x", "y") if in_metres else ("lat", "lon"))]
    for role in dict.fromkeys([*named, *needed, "date", "demand"]):
        if len(found[role]) > 1:
            both = " and ".join(repr(header[place.index]) for place in found[role])
            raise HeaderError(f"{both} could each be the {role}; {HINT}", score)
        if not found[role] and (role in needed or role in named):
            missing = f"named {named[role]!r}" if role in named else f"for the {role}"
            raise HeaderError(f"there is no column {missing} among {header!r:.200}; {HINT}", score)
    unread = [name for name in header if _words(name)[:1] == ["demand"]]
    if unread and not found["demand"]:
        raise HeaderError(f"the unit of {unread[0]!r} is unknown; {HINT}", score)
    return {role: found[role][0] for role in [*needed, "date", "demand"] if found[role]}
