"""From the text after KEY= on the command line to a value."""

import tomllib
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

_WORDS = {"none": None, "true": True, "false": False}


def untyped_value(text: str) -> Any:
    """The text as TOML, as a list if it has commas, or else as it is."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    number = f"0{text}" if text.startswith(".") else text
    for source in (number, f"[{text.strip('()')}]"):
        try:
            return tomllib.loads(f"value = {source}")["value"] if text else text
        except tomllib.TOMLDecodeError:
            continue
    return text


def setting_value(name: str, text: str) -> Any:
    """The value of a config field, read by the field's type.

    In a field that takes text, the text stays as it is, even if it looks like a number or a date,
    unless the field also takes that other type, as in sites=7 or trace=none.
    """
    from mhgym.config import CityConfig

    value, field = untyped_value(text), CityConfig.model_fields.get(name)
    types = set(_types(field.annotation)) if field else set()
    if str not in types:
        return value
    if isinstance(value, int) and not isinstance(value, bool) and not text.lstrip("+-").isdecimal():
        return text  # such as 0x10 or 2024_01, which TOML reads as whole numbers
    kind = tuple if isinstance(value, list) else type(value)
    return value if kind in types or (kind is int and float in types) else text


def _types(annotation: Any) -> Iterator[Any]:
    """The types of the values that an annotation allows."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from map(type, arguments)
    elif origin in (tuple, list):
        yield tuple
    elif hasattr(annotation, "model_fields"):  # settings of its own, such as a power model
        yield dict
    elif origin is dict or not arguments:
        yield origin or annotation
    else:
        for each in arguments[:1] if origin is Annotated else arguments:
            yield from _types(each)
