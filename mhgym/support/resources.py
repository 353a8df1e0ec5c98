"""What the machine offers: cores, memory, and threads that survive forks and copies."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any

_ASSUMED_MEMORY_BYTES = 16 * 2**30


def positive_integer(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def episode_limit(name: str, steps: int | None) -> int | None:
    """A number of steps, or None for no limit, which Gymnasium also writes as -1."""
    return None if steps in (None, -1) else positive_integer(name, steps)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory_bytes() -> int:
    """The machine's memory, or the container's limit where that is lower."""
    total = _ASSUMED_MEMORY_BYTES
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


class ThreadPool:
    """Runs `size` tasks at once, the first on the calling thread.

    Plain queues hand the work over; futures would add a few percent to a batch's step.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._orders: SimpleQueue[Any] = SimpleQueue()
        self._pid: int | None = None  # of the process in which the threads run

    def __reduce__(self) -> tuple[Any, ...]:
        return ThreadPool, (self.size,)

    def run(self, tasks: Sequence[Callable[[], None]]) -> None:
        if self._pid != os.getpid():  # a fork inherits no threads
            self._orders, self._pid = SimpleQueue(), os.getpid()
            for _ in range(1, self.size):
                Thread(target=_serve, args=(self._orders,), name="mhgym", daemon=True).start()
        replies: SimpleQueue[Exception | None] = SimpleQueue()
        for task in tasks[1:]:
            self._orders.put((task, replies))
        try:
            tasks[0]()
        finally:
            errors = [replies.get() for _ in range(1, self.size)]
        for error in filter(None, errors):
            raise error

    def close(self) -> None:
        if self._pid is not None:
            self._pid = None
            for _ in range(1, self.size):
                self._orders.put(None)

    __del__ = close


def _serve(orders: SimpleQueue[Any]) -> None:
    while (order := orders.get()) is not None:
        task, replies = order
        try:
            task()
            replies.put(None)
        except Exception as error:
            replies.put(error)
        del order, task  # or an idle thread would keep its simulator alive
