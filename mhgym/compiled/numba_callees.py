"""Compiling the small functions that kernels inline, without the work that only a kernel needs.

Numba optimises each function and makes its machine code, with all that it calls, and then does both
again for every caller. Python calls only the kernels, so for the others that work is thrown away.
Leaving it out saves over a quarter of the time to compile. That takes private names, so any version
of Numba that was not tried compiles in its usual way.
"""

from types import SimpleNamespace
from typing import Any

import numba

_TRIED = ((0, 60), (0, 68))


def callee_options() -> dict[str, Any]:
    """Numba's options for a function that only compiled code calls."""
    if not _TRIED[0] <= numba.version_info.short <= _TRIED[1]:
        return {}
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
        """A function's instructions, which are linked into its callers and never run from here."""

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

        @property
        def codegen(self) -> Any:
            return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    class CalleeCompiler(Compiler):  # type: ignore[misc]
        def __init__(self, typing_context: Any, context: Any, _: Any, *others: Any) -> None:
            library = LinkedOnly(context.codegen(), "callee")
            super().__init__(typing_context, context, library, *others)

    return {"pipeline_class": CalleeCompiler}
