"""Settings that hold a user's function, or its `module:function` name."""

import re
import sys
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, SerializationInfo
from pydantic_core import PydanticCustomError

from mhgym.support.importing import import_object

Function = Callable[..., Any]

_NAME = re.compile(r"\w+(\.\w+)*:\w+(\.\w+)*")


def is_function_name(text: Any) -> bool:
    """Whether this has the form `module:function`. Nothing is imported."""
    return isinstance(text, str) and _NAME.fullmatch(text) is not None


def function_name(function: Function | str) -> str:
    """The `module:function` that another process can import it by, or else `<its name>`."""
    if isinstance(function, str):
        return function
    module = getattr(function, "__module__", "")
    name = getattr(function, "__qualname__", type(function).__name__)
    found: object = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, part, None)
    if found is function and module != "__main__":
        return f"{module}:{name}"
    return f"<{name.rpartition('.')[2].strip('<>')}>"


def load_function(setting: Function | str, field: str) -> Function:
    """The function that the config's `field` holds or names. Importing it runs its module."""
    function = import_object(setting, f"the {field}") if isinstance(setting, str) else setting
    if not callable(function):
        raise ValueError(f"{field} must name a function, but {setting} is {function!r:.60}")
    return function


def function_setting(*others: str | None) -> Any:
    """The type of a field that takes a function, its name, or one of `others`.

    Checking it imports nothing. As JSON it is the function's name.
    """

    def check(value: Any) -> Any:
        plain = value is None or isinstance(value, str)
        if callable(value) or is_function_name(value) or (plain and value in others):
            return value
        raise PydanticCustomError("function", "no function")

    def dump(value: Any, info: SerializationInfo) -> Any:
        return function_name(value) if callable(value) and info.mode_is_json() else value

    return Annotated[Any, PlainValidator(check), PlainSerializer(dump)]
