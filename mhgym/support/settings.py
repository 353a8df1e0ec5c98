"""Frozen, validated settings whose errors are single lines."""

import difflib
import os
from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import PydanticCustomError

from mhgym.support.functions import function_name, is_function_name


class UnknownSettingError(TypeError, ValueError):
    """No setting has this name. Libraries that try keywords out look for a `TypeError`."""


def field(default: Any, allowed: str, meaning: str, **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"allowed": allowed}, **limits)


def number(default: Any, low: float, high: float, meaning: str) -> Any:
    kind = "a whole number" if isinstance(default, int) else "a number"
    return field(default, f"{kind} from {low:,} to {high:,}", meaning, ge=low, le=high)


def number_range(low: float, high: float, meaning: str, *, whole: bool = False) -> Any:
    """A field for two rising numbers within limits, or None, which is its default."""
    allowed = f"two rising {'whole ' if whole else ''}numbers from {low:,} to {high:,}, or None"

    def check(ends: Any) -> Any:
        if ends is not None and not low <= ends[0] <= ends[1] <= high:
            raise PydanticCustomError("range", "out of range")
        return ends

    described = field(None, allowed, meaning)
    described.metadata.append(AfterValidator(check))
    return described


def _plain(value: Any) -> Any:
    """Turn NumPy values, lists and paths into the types that strict validation expects."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(_plain(item) for item in value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def portable(value: Any) -> Any:
    """The same arguments as JSON can hold them. A function that has no importable name stays."""
    if isinstance(value, Settings):
        value = value.model_dump(exclude_unset=True)
    value = _plain(value)
    if isinstance(value, tuple):
        return [portable(item) for item in value]
    if isinstance(value, dict):
        return {key: portable(item) for key, item in value.items()}
    if callable(value) and is_function_name(name := function_name(value)):
        return name
    return value.value if isinstance(value, Enum) else value


class Settings(BaseModel):
    """A frozen model whose errors are one-line ValueErrors that name the field and its range."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        self.check_names(values, keywords=True)
        try:
            super().__init__(**_plain(values))
        except ValidationError as error:
            raise ValueError(self._explain(error.errors()[0], values)) from None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Settings that an earlier release pickled get the defaults of the fields since added."""
        defaults = {name: each.default for name, each in type(self).model_fields.items()}
        super().__setstate__(
            state | {"__dict__": defaults | state["__dict__"], "__pydantic_private__": None}
        )

    def with_derived(self, **values: Any) -> Self:
        """A copy with values that follow from its other settings, and so do not count as stated."""
        copy = self.model_copy()
        vars(copy).update(values)
        return copy

    @classmethod
    def allowed(cls, name: str) -> str:
        """The values that a field takes.

        Args:
            name: the field's.

        Returns:
            Words such as "0 to 1".
        """
        extra: Any = cls.model_fields[name].json_schema_extra
        return str(extra["allowed"])

    @classmethod
    def check_names(cls, names: Iterable[str], *, keywords: bool = False) -> None:
        """Refuse a name that is no field; for keywords, in Python's usual words too."""
        for name in names:
            if name not in cls.model_fields:
                phrase = f" (got an unexpected keyword argument {name!r})" if keywords else ""
                raise UnknownSettingError(f"unknown setting {name!r}{phrase}; {cls._hint(name)}")

    @classmethod
    def _hint(cls, name: str) -> str:
        nearest = difflib.get_close_matches(name.lower(), cls.model_fields, 1, cutoff=0)[0]
        return f"did you mean {nearest!r}?"

    @classmethod
    def _explain(cls, problem: Any, values: dict[str, Any]) -> str:
        if problem["type"] == "value_error":
            return ": ".join([*map(str, problem["loc"][:1]), str(problem["ctx"]["error"])])
        name = str(problem["loc"][0])
        if name not in values:
            return f"{name} is missing; it must be {cls.allowed(name)}"
        return f"{name} must be {cls.allowed(name)}, not {values[name]!r:.80}"
