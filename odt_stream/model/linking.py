"""Compiles, as cheaply as can be, a function that only other compiled functions call.

Numba would optimise and assemble it together with all that it calls, so that a routine five calls
deep is built six times, and all over again for each width of integer that it is given. Here it is
typed once and only linked, and the kernel at the top does the rest.

That saves a third of the first compilation: the fleet's warm-up takes 28 s of CPU time with an
empty cache, and 42 s with plain `numba.njit`.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_STEPS = ("_optimize_final_module", "_finalize_final_module")
_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def linked(function: Callable[..., Any], **options: Any) -> Any:
    compiled = numba.njit(function, pipeline_class=_LinkOnly, **_OPTIONS, **options)
    template_for = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template_for(tuple(map(_wide, given)), named)
    return compiled


def _wide(kind: Any) -> Any:
    if isinstance(kind, types.Boolean):
        return types.boolean
    return types.int64 if isinstance(kind, types.Integer) and kind != types.uint64 else kind


class _LinkOnly(Compiler):  # type: ignore[misc]
    """Under a Numba that is built differently, it compiles as usual."""

    def compile_extra(self, function: Any) -> Any:
        if all(hasattr(JITCodeLibrary, step) for step in _STEPS):
            self.state.library = _Unassembled(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Unassembled(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> Any:
        """Numba asks for it to store a pointer in the machine code, of which there is none."""
        return self

    def set_env(self, name: str, environment: object) -> None:
        """Only code that makes Python objects would read it."""

    def _optimize_final_module(self) -> None:
        """The kernel that it ends up in is optimised as a whole."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
