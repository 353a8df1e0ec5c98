"""How long work reports its progress, without knowing who listens."""

from collections.abc import Callable

# Called with what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, float, float], None]


def silent(task: str, done: float, total: float) -> None:
    """The default listener, which shows nothing."""
