"""Lets a command show how far a long file has been read, while readers know of no terminal."""

from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path

ROWS_BETWEEN_REPORTS = 20_000

on_rows_read: ContextVar[Callable[[Path, int, int], None] | None] = ContextVar(
    "on_rows_read", default=None
)
"""Is told the file, the row that has been reached, and how many rows there are."""
