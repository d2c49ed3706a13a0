"""A sweep's folder. Each finished cell is a line of `cells.jsonl`, so that a sweep can resume."""

import json
import logging
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from odt_stream.evaluation.measures import Summary
from odt_stream.evaluation.sweep.cell import Cell
from odt_stream.evaluation.sweep.fingerprint import fixed_settings, non_empty
from odt_stream.evaluation.sweep.grid import Grid
from odt_stream.evaluation.sweep.worker import Result
from odt_stream.evaluation.sweep.worlds import Worlds
from odt_stream.model.errors import InputError, writing
from odt_stream.scenario.loading import may_have_legacy_streets
from odt_stream.scenario.settings import Settings

FORMAT = 2
"""A sweep of one world with no further settings varied is still written in format 1."""
_CELLS = "cells.jsonl"

log = logging.getLogger(__name__)


def as_begun(path: Path, load: Callable[..., Grid]) -> Grid:
    """The grid with the cost and the streets that the sweep in this folder was begun with.

    `load` takes further settings as keywords.
    """
    try:
        with (path / _CELLS).open("rb") as lines:
            header = json.loads(lines.readline())
        network = header["inputs"]["network"]
        names = *header["settings"], *header.get("varied", ())
    except (OSError, ValueError, KeyError, TypeError):
        return load()
    if "cost" not in names:
        load = partial(load, cost="weights")
    grid = load()
    first = grid.cells[0]
    if grid.worlds.digests(first)["network"] == network:
        return grid
    if not may_have_legacy_streets(grid.worlds.world(first)):
        return grid
    legacy = load(legacy_streets=True)
    if legacy.worlds.digests(first)["network"] != network:
        return grid
    log.info("%s goes on with the streets as release 0.1.0 read them.", path)
    return legacy


class SweepFolder:
    def __init__(
        self, path: Path, worlds: Worlds, cells: Sequence[Cell], overwrite: bool = False
    ) -> None:
        self.path = path
        self.table = path / "sweep.csv"
        self.page = path / "sweep.html"
        self.summaries: dict[Cell, Summary] = {}
        self.kept: set[Cell] = set()
        """The cells whose run folders are here."""
        self._file = path / _CELLS
        self._defaults = Settings.checked({}, worlds.settings.services).as_json()
        self._worlds, self._cells = worlds, set(cells)
        self._inputs = worlds.digests(cells[0])
        """Those of the header. A cell that has others lists them in its own line."""
        varied = [name for name, _ in cells[0].varied]
        header = {
            "format": FORMAT if varied or len(worlds) > 1 else 1,
            "version": version("odt-stream"),
            "settings": fixed_settings(worlds.settings, varied),
            "inputs": self._inputs,
            **({"varied": varied} if varied else {}),
        }
        with writing(self.path):
            path.mkdir(parents=True, exist_ok=True)
            text = b"" if overwrite or not self._file.exists() else self._file.read_bytes()
            if b"\n" in text:
                self._resume(text[: text.rindex(b"\n") + 1], header)
            else:
                self._file.write_text(json.dumps(header) + "\n")
                for stale in (self.table, self.page):
                    stale.unlink(missing_ok=True)

    def add(self, cell: Cell, result: Result) -> None:
        """The line comes last, so that a cell which has one is complete."""
        entry = {"cell": cell.as_json(), "summary": result.summary, "kept": bool(result.files)}
        if _different(self._inputs, inputs := self._worlds.digests(cell)):
            entry["inputs"] = inputs
        with writing(self.path):
            run = self.path / "runs" / cell.name
            for name, content in result.files.items():
                run.mkdir(parents=True, exist_ok=True)
                (run / Path(name).name).write_bytes(content)
            with self._file.open("a") as lines:
                lines.write(json.dumps(entry) + "\n")
        self._index(entry)

    def _index(self, entry: dict[str, Any]) -> None:
        cell = Cell.from_json(entry["cell"])
        if cell in self._cells:
            changes = _different(entry.get("inputs", self._inputs), self._worlds.digests(cell))
            self._refuse([f"{change} for the run {cell.name}" for change in changes])
        self.summaries[cell] = entry["summary"]
        if entry["kept"]:
            self.kept.add(cell)

    def _resume(self, whole_lines: bytes, header: dict[str, Any]) -> None:
        for number, line in enumerate(whole_lines.splitlines(), 1):
            try:
                if number == 1:
                    self._check(json.loads(line), header)
                else:
                    self._index(json.loads(line))
            except (ValueError, KeyError, TypeError):
                raise InputError(f"{self._file}, line {number}: this line is damaged.") from None
        with self._file.open("r+b") as lines:
            lines.truncate(len(whole_lines))

    def _check(self, old: dict[str, Any], new: dict[str, Any]) -> None:
        if old["format"] > FORMAT:
            raise InputError(f"{self._file} was written by a later version of odt-stream.")
        if old.get("varied") != new.get("varied"):
            had, has = (", ".join(h.get("varied", ["no further setting"])) for h in (old, new))
            self._refuse([f"it varied {had}, and this one varies {has}"])
        self._inputs = old["inputs"]
        # With several worlds, the first may be another now. Each cell is checked as it is read.
        changes = _different(old["inputs"], new["inputs"]) if new["format"] == 1 else []
        # A setting that came with a later release had its default.
        defaults = {name: value for name, value in self._defaults.items() if value is not None}
        if "cost" not in old["settings"]:
            defaults["cost"] = "weights"  # There was no other.
        before, now = (
            {"odt-stream": h["version"], **defaults, **h["settings"]} for h in (old, new)
        )
        changes += [
            f"{name} was {before.get(name, 'not set')} and is now {now.get(name, 'not set')}"
            for name in _changed(before, now)
        ]
        self._refuse(changes)

    def _refuse(self, changes: Sequence[str]) -> None:
        if changes:
            raise InputError(
                f"{self.path} holds another sweep: {'; '.join(changes)}. "
                "Choose another --out, or pass --overwrite."
            )


def _different(old: dict[str, str], new: dict[str, str]) -> list[str]:
    return [f"the {name} is different" for name in _changed(non_empty(old), non_empty(new))]


def _changed(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return [name for name in old | new if old.get(name) != new.get(name)]
