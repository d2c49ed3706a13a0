"""A sweep's folder. Each finished cell is a line of its ledger, so that a sweep can resume."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from odt_stream.evaluation.runs import Summary
from odt_stream.evaluation.sweep.fingerprint import present
from odt_stream.evaluation.sweep.grid import Cell
from odt_stream.evaluation.sweep.worker import Result
from odt_stream.model.errors import InputError

FORMAT = 1


class Ledger:
    def __init__(self, path: Path, fingerprint: dict[str, Any], overwrite: bool = False) -> None:
        self.path = path
        self.table = path / "sweep.csv"
        self.page = path / "sweep.html"
        self.summaries: dict[Cell, Summary] = {}
        self._kept: set[Cell] = set()
        self._file = path / "cells.jsonl"
        header = {"format": FORMAT, **fingerprint}
        with self.writing():
            path.mkdir(parents=True, exist_ok=True)
            text = b"" if overwrite or not self._file.exists() else self._file.read_bytes()
            if b"\n" in text:
                self._resume(text[: text.rindex(b"\n") + 1], header)
            else:
                self._file.write_text(json.dumps(header) + "\n")
                for stale in (self.table, self.page):
                    stale.unlink(missing_ok=True)

    def has_run(self, cell: Cell) -> bool:
        return cell in self._kept

    def add(self, cell: Cell, result: Result) -> None:
        """The line comes last, so that a cell which has one is complete."""
        entry = {"cell": cell._asdict(), "summary": result.summary, "kept": bool(result.files)}
        with self.writing():
            for name, content in result.files.items():
                self._run_folder(cell).mkdir(parents=True, exist_ok=True)
                (self._run_folder(cell) / Path(name).name).write_bytes(content)
            with self._file.open("a") as lines:
                lines.write(json.dumps(entry) + "\n")
        self._note(entry)

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"Cannot write to {self.path}: {error.strerror}.") from None

    def _run_folder(self, cell: Cell) -> Path:
        return self.path / "runs" / cell.name

    def _note(self, entry: dict[str, Any]) -> None:
        cell = Cell(**entry["cell"])
        self.summaries[cell] = entry["summary"]
        if entry["kept"]:
            self._kept.add(cell)

    def _resume(self, whole_lines: bytes, header: dict[str, Any]) -> None:
        for number, line in enumerate(whole_lines.splitlines(), 1):
            try:
                if number == 1:
                    self._check(json.loads(line), header)
                else:
                    self._note(json.loads(line))
            except (ValueError, KeyError, TypeError):
                raise InputError(f"{self._file}, line {number}: this line is damaged.") from None
        with self._file.open("r+b") as lines:
            lines.truncate(len(whole_lines))

    def _check(self, old: dict[str, Any], new: dict[str, Any]) -> None:
        if old["format"] > FORMAT:
            raise InputError(f"{self._file} was written by a later version of odt-stream.")
        inputs = _changed(present(old["inputs"]), present(new["inputs"]))
        changes = [f"the {name} is different" for name in inputs]
        before, now = ({"odt-stream": h["version"], **h["settings"]} for h in (old, new))
        changes += [
            f"{name} was {before.get(name, 'not set')} and is now {now.get(name, 'not set')}"
            for name in _changed(before, now)
        ]
        if changes:
            raise InputError(
                f"{self.path} holds another sweep: {'; '.join(changes)}. "
                "Choose another --out, or pass --overwrite."
            )


def _changed(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return [name for name in old | new if old.get(name) != new.get(name)]
