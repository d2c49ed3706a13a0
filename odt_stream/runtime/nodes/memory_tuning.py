"""Keeps Numba from holding memory that a node has no use for. An edge node has little to spare.

An edge node on Manhattan peaks at 200 MB with this, and at 236 MB without.
"""

import ctypes
import importlib
import mmap
import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from llvmlite.binding import parse_bitcode
from numba.core.codegen import CPUCodeLibrary


def reduce_memory() -> None:
    """Call this once, before any kernel is loaded."""
    _do_without_blas()
    if all(hasattr(CPUCodeLibrary, name) for name in ("_unserialize", "_get_module_for_linking")):
        _parse_bitcode_on_demand()


def page_out_the_compiler() -> None:
    """Call this when all kernels are loaded. Linux reads LLVM's code back in if it is needed."""
    with suppress(OSError):
        for line in Path("/proc/self/maps").read_text().splitlines():
            span, access, *_, name = line.split()
            if access == "r-xp" and name.endswith("libllvmlite.so"):
                start, end = (int(address, 16) for address in span.split("-"))
                pages = ctypes.c_void_p(start), ctypes.c_size_t(end - start)
                ctypes.CDLL(None).madvise(*pages, mmap.MADV_DONTNEED)


def _do_without_blas() -> None:
    """Numba loads SciPy's BLAS just to see whether it is there. That is 20 MB for nothing."""
    blas = "scipy.linalg.cython_blas"
    if blas not in sys.modules:
        sys.modules[blas] = None  # type: ignore[assignment]
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[blas]


def _parse_bitcode_on_demand() -> None:
    """Numba keeps each cached kernel's parsed bitcode, 20 MB in all, in case new code calls it."""
    load, for_linking = CPUCodeLibrary._unserialize, CPUCodeLibrary._get_module_for_linking

    def load_lean(codegen: Any, state: Any) -> Any:
        library, (_, kind, data) = load(codegen, state), state
        if kind == "object":
            library._shared_module, library.unparsed = None, zlib.compress(data[1])
        return library

    def parse_for_linking(library: Any) -> Any:
        if bitcode := vars(library).pop("unparsed", None):
            library._shared_module = parse_bitcode(zlib.decompress(bitcode))
        return for_linking(library)

    CPUCodeLibrary._unserialize = staticmethod(load_lean)
    CPUCodeLibrary._get_module_for_linking = parse_for_linking
