"""The largest inputs that are read. Past them a file is refused before it can fill the memory."""

from pathlib import Path

from odt_stream.model.errors import InputError

MAX_FILE_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 4_000_000_000
MAX_ROWS = 20_000_000
MAX_LINE_BYTES = 10_000_000
MAX_NODES = 10_000_000
MAX_EDGE_S = 86_400
MAX_EDGE_M = 1_000_000


def check_file(path: Path) -> None:
    try:
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    _check(path, size, MAX_FILE_BYTES, "bytes")


def check_unpacked(path: Path, size: int) -> None:
    _check(path, size, MAX_UNPACKED_BYTES, "bytes once unpacked")


def check_rows(path: Path | str, rows: int) -> None:
    _check(path, rows, MAX_ROWS, "rows")


def check_line(path: Path, size: int) -> None:
    if size > MAX_LINE_BYTES:
        raise InputError(
            f"{path} has a line of over {MAX_LINE_BYTES:,} bytes, which is the limit for a row. "
            "A table needs a line for each row."
        )


def check_nodes(path: Path, nodes: int) -> None:
    _check(path, nodes, MAX_NODES, "nodes")


def _check(path: Path | str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(f"{path} is over the limit of {limit:,} {unit}. Use a part of it.")
