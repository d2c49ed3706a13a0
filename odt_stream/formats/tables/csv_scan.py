"""Some columns of all rows of a CSV file, and all columns of some rows, each read quickly."""

import csv
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import polars as pl

_CHUNK_BYTES = 1 << 22


class CsvScan:
    def __init__(self, data: bytes, delimiter: str) -> None:
        self._data, self._delimiter = data, delimiter

    def columns(self, header_line: int, positions: Sequence[int]) -> "pl.DataFrame | None":
        """Only for a file that keeps to RFC 4180, on which all parsers agree."""
        import polars as pl

        starts = self._starts
        if header_line >= len(starts) - 1 or not self._is_regular():
            return None
        try:
            frame = pl.read_csv(
                self._data,
                skip_rows=header_line - 1,
                separator=self._delimiter,
                columns=list(positions),
                infer_schema=False,
                truncate_ragged_lines=True,
            )
        except pl.exceptions.PolarsError:
            return None
        if frame.height != len(starts) - 1 - header_line:
            return None
        frame.columns = [str(position) for position in positions]
        return frame.with_row_index("line", header_line + 1)

    def records(self, lines: Sequence[int]) -> Iterator[tuple[int, list[str]]]:
        data, starts = self._data, self._starts
        texts = (data[starts[line - 1] : starts[line]].decode() for line in lines)
        reader = csv.reader(texts, delimiter=self._delimiter, skipinitialspace=True)
        return zip(lines, reader, strict=True)

    def _is_regular(self) -> bool:
        """Whether quotes only enclose whole cells, and each line ends in a line feed."""
        import polars as pl

        data, starts = self._data, self._starts
        if len(starts) > 1 and np.diff(starts).max() > csv.field_size_limit():
            return False
        if b'"' not in data:
            return b"\r" not in data or data.count(b"\r") == data.count(b"\r\n")
        mark = f"\\x{ord(self._delimiter):02x}"
        cell = rf'(?:[^"\r\n{mark}]*|"(?:[^"]|"")*")'
        pattern = rf"\A{cell}(?:(?:{mark}|\r?\n){cell})*\z"
        cuts = [*starts[:-1:20_000].tolist(), len(data)]
        parts = (data[start:end].decode() for start, end in pairwise(cuts))
        return all(pl.Series([part]).str.contains(pattern).item() for part in parts)

    @cached_property
    def _starts(self) -> NDArray[np.int64]:
        """Where each record starts, and where the last ends. A line feed in quotes ends none."""
        data, found, quotes_before = np.frombuffer(self._data, np.uint8), [np.zeros(1, np.int64)], 0
        for start in range(0, len(data), _CHUNK_BYTES):
            chunk = data[start : start + _CHUNK_BYTES]
            feeds, quotes = np.flatnonzero(chunk == ord("\n")), np.flatnonzero(chunk == ord('"'))
            outside = (np.searchsorted(quotes, feeds) + quotes_before) % 2 == 0
            found.append(feeds[outside] + start + 1)
            quotes_before += len(quotes)
        if not self._data.endswith(b"\n"):
            found.append(np.array([len(data)]))
        return np.concatenate(found)
