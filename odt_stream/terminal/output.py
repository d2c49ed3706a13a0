"""What commands print. Results go to stdout, and everything else to stderr."""

import json
import logging
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def start_logging() -> None:
    log = logging.getLogger("odt_stream")
    if not log.handlers:
        log.addHandler(_Notices())
        log.setLevel(logging.INFO)


def notice(text: str) -> None:
    print(printable(text), file=sys.stderr)


def show_error(text: str) -> None:
    notice(f"Error: {text}")


def show_json(value: Any) -> None:
    print(json.dumps(value))


def show_table(rows: Iterable[tuple[str, str]]) -> None:
    rows = list(rows)
    width = max(len(label) for label, _ in rows)
    for label, value in rows:
        print(printable(f"{label:<{width}}  {value}"))


def show_columns(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print(printable("  ".join(map(str.rjust, row, widths))))


def printable(text: str) -> str:
    """Users' text must not be able to command the terminal."""
    return _CONTROL.sub(lambda control: repr(control[0])[1:-1], text)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage())
