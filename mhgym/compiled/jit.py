"""How kernels are compiled and cached.

Compiled code never allocates: callers hand it every array. That lets it run without reference
counting, which is most of the cost of passing arrays around and makes threads contend. It is
also unchecked, so validate first; NUMBA_BOUNDSCHECK=1 turns the checks on.
"""

import gc
import hashlib
import importlib
from collections.abc import Callable
from functools import cache, partial, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, Protocol, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, overload, register_jitable

from mhgym.compiled import numba_cache
from mhgym.compiled.numba_callees import callee_options

F = TypeVar("F", bound=Callable[..., Any])

# These parts hold no compiled code and none of its constants, so an edit there compiles nothing.
_WITHOUT_KERNELS = ("config", "envs", "rendering", "scenarios.py", "support", "traces")


def _options() -> dict[str, Any]:
    """Reference counting has no public switch. Without Numba's own, kernels are only slower."""
    wanted = {"_nrt": False, "no_cfunc_wrapper": True}
    try:
        known = importlib.import_module("numba.core.cpu").CPUTargetOptions
    except (ImportError, AttributeError):
        known = None
    return {"error_model": "numpy"} | {k: v for k, v in wanted.items() if hasattr(known, k)}


def _source_digest() -> str:
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in _WITHOUT_KERNELS:
            digest.update(path.read_bytes())
    return digest.hexdigest()[: numba_cache.DIGITS]


_OPTIONS, _DIGEST = _options(), _source_digest()
_INLINE_OPTIONS = _OPTIONS | callee_options() | {"forceinline": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    Numba's cache watches only the file that defines a function, not those of its callees. Its
    file names follow the function's name, so that name gets a digest of the whole package.
    """
    function.__qualname__ += f"{'_checked' if numba.config.BOUNDSCHECK else ''}_{_DIGEST}"
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder to cache in: compile in each process
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))
    if hasattr(compiled, "stats"):  # not with NUMBA_DISABLE_JIT
        numba_cache.prune(compiled.stats.cache_path, _DIGEST)
        numba_cache.check_what_is_loaded(compiled)
        numba_cache.load_without_compiler(compiled)
    return cast(F, compiled)


@cache
def kernel_copy(function: F, label: str) -> F:
    """A kernel with a cache of its own, for a function that different callers give different types.

    One cache would list all those types, and Numba would import all their modules to read it.
    """
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__name__}_{label}"
    return cast(F, kernel(copy))


def bind(compiled: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """A kernel with its arguments fixed, which spares each call the look-up of their types.

    That look-up is a sixth of a single environment's step. The result cannot be pickled.
    """
    if hasattr(compiled, "compile"):  # not with NUMBA_DISABLE_JIT
        collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and looking through them is slow
        try:
            compiled = compiled.compile(tuple(map(_type_of, arguments)))
        finally:
            if collecting:
                gc.enable()
    return partial(compiled, *arguments)


_TYPES: dict[Any, Any] = {}


def _type_of(value: Any) -> Any:
    """`numba.typeof`, remembered, because it is slow on structured arrays."""
    if (key := _what_decides_the_type(value)) not in _TYPES:
        _TYPES[key] = numba.typeof(value)
    return _TYPES[key]


def _what_decides_the_type(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value), *map(_what_decides_the_type, value)
    if isinstance(value, np.ndarray):
        flags = value.flags
        layout = flags.c_contiguous, flags.f_contiguous, flags.writeable, flags.aligned
        return value.dtype, value.dtype.isalignedstruct, value.ndim, layout
    return numba.typeof(value)


def inline(function: F) -> F:
    """Mark a small function that kernels call. From Python it runs as written."""
    return cast(F, register_jitable(**_INLINE_OPTIONS)(function))


def inner_loop(function: F) -> F:
    """Like `inline`, but also optimised on its own, which compiles slower and runs faster."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def phase(function: F) -> F:
    """Mark a long function that kernels call; it stays a call, which compiles faster."""
    return cast(F, register_jitable(**_OPTIONS)(function))


def summing(function: F) -> F:
    """Like `phase`, but the compiler may reorder the function's sums to vectorise them."""
    return cast(F, register_jitable(fastmath={"reassoc"}, **_OPTIONS)(function))


class ByClass(Protocol):
    """A function with a version for each class of its first argument."""

    def __call__(self, first: Any, /, *others: Any) -> Any: ...

    def register(self, kind: type) -> Callable[[F], F]: ...


def by_class(function: Callable[..., Any]) -> ByClass:
    """Like `functools.singledispatch`, for kernels: the class of a named tuple picks the version.

    `function` gives only the signature, and `@function.register(Class)` adds a version, which is
    compiled only for those who pass that class.
    """
    versions: dict[type, Callable[..., Any]] = {}

    @wraps(function)
    def call(first: Any, *others: Any) -> Any:
        return versions[type(first)](first, *others)

    @overload(call, jit_options=_INLINE_OPTIONS, strict=False)  # type: ignore[untyped-decorator]
    def choose(first: Any, *others: Any) -> Any:
        return versions[first.instance_class]

    call.register = lambda kind: partial(versions.setdefault, kind)  # type: ignore[attr-defined]
    return cast(ByClass, call)


@intrinsic  # type: ignore[untyped-decorator]
def fetch_and_add(typing_context: Any, counter: Any, amount: Any) -> Any:
    """In compiled code: add `amount` to `counter[0]` atomically, and return what it was."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array = context.make_array(counter)(context, builder, arguments[0])
        return builder.atomic_rmw("add", array.data, arguments[1], "acq_rel")

    return counter.dtype(counter, counter.dtype), generate
