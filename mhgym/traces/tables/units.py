"""The unit that a column's name states, as in time_ms or "x (km)"."""

import re


def _factors(**factors: float) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split("_")}


_LENGTHS = _factors(m_meter_meters_metre_metres=1, km=1000, cm=0.01, mm=0.001, ft_feet=0.3048)
_LENGTHS |= _factors(foot=0.3048, usft_ftus_usfeet_ussurveyft_ussurveyfeet_ussurveyfoot=1200 / 3937)
_DEGREES = _factors(deg_degree_degrees=1)
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}

# For each role, what turns a unit into seconds, metres, degrees or Mb/s.
_UNITS = {
    "time": _factors(
        s_sec_secs_seconds_utc=1,
        ms_msec_millis_milliseconds=1e-3,
        us_usec_microseconds=1e-6,
        ns_nsec_nanoseconds=1e-9,
        min_minutes=60,
        h_hours=3600,
        d_days=86_400,
    ),
    "x": _LENGTHS,
    "y": _LENGTHS,
    "lat": _DEGREES,
    "lon": _DEGREES,
    "demand": {
        prefix + amount + per: factor * bits
        for prefix, factor in _PREFIXES.items()
        for amount, bits in (("b", 1), ("bit", 1), ("bits", 1), ("byte", 8), ("bytes", 8))
        for per in (("ps", "s", "sec") if amount == "b" else ("ps", "s", "sec", ""))
    },
}


# A pattern, as in "Time (hh:mm:ss)", is no unit. "(mm:ss)" counts as an unknown one, or
# its minutes would be read as hours.
_PATTERN = re.compile(r"[(\[][ymdhs:/. -]*(?:yy|hh:?mm)[ymdhs:/. -]*[)\]]", re.IGNORECASE)


def words(name: str) -> list[str]:
    name = _PATTERN.sub("", name)
    name = re.sub(r"B(?=/s|ps)", "byte", name)  # kB/s is bytes, but KBPS is kbps in capitals
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W_]+", name.lower().replace("/", "").replace("µ", "u"))


def unit_named(role: str, text: str) -> float | None:
    return _UNITS.get(role, {}).get("".join(words(text)))


def stem_and_unit(role: str, name: str) -> tuple[str, float | None]:
    """A name without case, punctuation or unit, and its unit if it states a known one."""
    parts = words(name)
    for count in (3, 2, 1) if role in ("x", "y") else (1,):  # as in "US survey feet"
        stem = parts[:-count]
        if stem and (unit := unit_named(role, "".join(parts[-count:]))):
            return "".join(stem[:-1] if stem[-1] == "in" else stem), unit
    return "".join(parts), None


def has_unknown_unit(role: str, name: str) -> bool:
    bracketed = re.search(r"[(\[].+[)\]]\s*$", _PATTERN.sub("", name)) is not None
    return (
        role in ("time", "x", "y", "demand") and bracketed and stem_and_unit(role, name)[1] is None
    )
