"""How kernels are compiled and cached.

Compiled code never allocates: callers hand it every array. That lets it run without reference
counting, which is most of the cost of passing arrays around and makes threads contend. It is
also unchecked, so validate first; NUMBA_BOUNDSCHECK=1 turns the checks on.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.runtime import rtsys
from numba.core.typing import signature
from numba.extending import intrinsic, register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_WITHOUT_KERNELS = ("rendering", "traces")


def _source_digest() -> str:
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in _WITHOUT_KERNELS:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


_DIGEST = _source_digest()


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    Numba's cache watches only the file that defines a function, not those of its callees. Its
    file names follow the function's name, so that name gets a digest of the whole package.
    """
    function.__qualname__ += f"_{_DIGEST}"
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder to cache in: compile in each process
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))
    _load_without_compiler(getattr(compiled, "_cache", None))
    return cast(F, compiled)


def _load_without_compiler(cache: Any) -> None:
    """Spare a cache hit the start-up of Numba's compiler, which is 40% of the time to a first step.

    Numba imports all its lowering rules before it looks into the cache, though only a miss needs
    them. This uses its private names; where they are missing or fail, it loads as usual.
    """
    if not hasattr(cache, "_load_overload"):
        return
    load_as_usual = cache.load_overload

    def load(signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return cache._load_overload(signature, context)
        except Exception:
            return load_as_usual(signature, context)

    cache.load_overload = load


def inline(function: F) -> F:
    """Mark a small function that kernels call. From Python it runs as written."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def phase(function: F) -> F:
    """Mark a long function that kernels call; it stays a call, which compiles faster."""
    return cast(F, register_jitable(**_OPTIONS)(function))


def summing(function: F) -> F:
    """Like `phase`, but the compiler may reorder the function's sums to vectorise them."""
    return cast(F, register_jitable(fastmath={"reassoc"}, **_OPTIONS)(function))


@intrinsic  # type: ignore[untyped-decorator]
def fetch_and_add(typing_context: Any, counter: Any, amount: Any) -> Any:
    """In compiled code: add `amount` to `counter[0]` atomically, and return what it was."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array = context.make_array(counter)(context, builder, arguments[0])
        return builder.atomic_rmw("add", array.data, arguments[1], "monotonic")

    return signature(counter.dtype, counter, counter.dtype), generate
