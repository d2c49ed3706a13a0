"""Decorators that compile hot loops with Numba.

Reference counting is off unless a kernel asks for it. With it on, each call between compiled
functions counts every array of every tuple up and down, which costs more than a small function's
own work. The price is that such a kernel cannot make arrays: its caller passes scratch space.
"""

import functools
import hashlib
import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from odt_stream.model.cache import cache_folder
from odt_stream.model.linking import linked

Ints: TypeAlias = NDArray[np.int64]
Ints32: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = Any
"""A structured array. Compiled code reads an element's fields as attributes."""
Record: TypeAlias = Any

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(
    r"^from (odt_stream[\w.]*) import (\([^)]*\)|.*)|^import (odt_stream[\w.]*)", re.MULTILINE
)

log = logging.getLogger(__name__)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it on disk."""
    return _cached(function, _nrt=False)


def allocating_kernel(function: _Function) -> _Function:
    """A `kernel` that may make arrays and lists."""
    return _cached(function, _nrt=True)


def threaded_kernel(function: _Function) -> _Function:
    """A `kernel` that lets other threads run meanwhile. It must share no scratch space."""
    return _cached(function, _nrt=False, nogil=True)


def subroutine(function: _Function) -> _Function:
    """Compile a function that only compiled code calls."""
    return cast(_Function, linked(function))


def inline(function: _Function) -> _Function:
    """A `subroutine` small enough to be copied into each caller."""
    return cast(_Function, linked(function, forceinline=True))


def view(function: _Function) -> _Function:
    """An `inline` that returns a slice of an array, which Numba allows only if it does the copy."""
    return cast(_Function, linked(function, inline="always"))


def _cached(function: _Function, **options: bool) -> _Function:
    # Numba notices a change to a kernel's own file, but not to the functions and constants of
    # others. Naming the folder after all of that source makes stale code unreachable.
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / "kernels" / _digest(function.__module__))
    try:
        return cast(_Function, numba.njit(function, cache=True, no_cfunc_wrapper=True, **options))
    finally:
        numba.config.CACHE_DIR = usual


@functools.cache
def _digest(module: str) -> str:
    """Identifies the source of a module, and of all in this package that it imports in turn."""
    modules, digest = [module], hashlib.blake2b(digest_size=8)
    for name in modules:
        source_digest, imports = _scan(name)
        digest.update(source_digest)
        modules += sorted(imports.difference(modules))
    return digest.hexdigest()


@functools.cache
def _scan(module: str) -> tuple[bytes, set[str]]:
    """The digest of a module's source, and what it imports at its top level."""
    path, imports = _ROOT.joinpath(*module.split(".")), set()
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    for origin, names, whole in _IMPORT.findall(source.decode()):
        imports.add(origin or whole)
        if _ROOT.joinpath(*origin.split(".")).is_dir():  # The names may be the package's modules.
            imports.update(f"{origin}.{name}" for name in re.findall(r"\w+", names))
    return hashlib.blake2b(source).digest(), imports


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause the first time that a kernel is not in the cache."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if not self.announced and module.startswith("odt_stream."):
            self.announced = True
            log.info("Compiling kernels. This takes up to a minute, and is done only once.")

    def on_end(self, compilation: Any) -> None:
        """There is nothing to add."""


event.register("numba:compile", _Announcer())
