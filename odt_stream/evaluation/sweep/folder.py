"""A sweep's folder. Each finished cell is a line of `cells.jsonl`, so that a sweep can resume."""

import json
import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from odt_stream.evaluation.measures import Summary
from odt_stream.evaluation.sweep.fingerprint import fingerprint, non_empty
from odt_stream.evaluation.sweep.grid import Cell
from odt_stream.evaluation.sweep.worker import Result
from odt_stream.model.errors import InputError, writing
from odt_stream.scenario.loading import load_world, may_have_legacy_streets
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World

FORMAT = 1
_CELLS = "cells.jsonl"

log = logging.getLogger(__name__)


def as_begun(path: Path, world: World) -> World:
    """The world on legacy streets, if the sweep in this folder was begun on them."""
    try:
        with (path / _CELLS).open("rb") as lines:
            network = json.loads(lines.readline())["inputs"]["network"]
    except (OSError, ValueError, KeyError, TypeError):
        return world
    if not may_have_legacy_streets(world) or fingerprint(world)["inputs"]["network"] == network:
        return world
    legacy = load_world(replace(world.settings, legacy_streets=True))
    if fingerprint(legacy)["inputs"]["network"] != network:
        return world
    log.info("%s goes on with the streets as release 0.1.0 read them.", path)
    return replace(legacy, policies=world.policies)


class SweepFolder:
    def __init__(self, path: Path, world: World, overwrite: bool = False) -> None:
        self.path = path
        self.table = path / "sweep.csv"
        self.page = path / "sweep.html"
        self.summaries: dict[Cell, Summary] = {}
        self.kept: set[Cell] = set()
        """The cells whose run folders are here."""
        self._file = path / _CELLS
        self._defaults = Settings.checked({}, world.services).as_json()
        header = {"format": FORMAT, **fingerprint(world)}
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
        entry = {"cell": cell._asdict(), "summary": result.summary, "kept": bool(result.files)}
        with writing(self.path):
            run = self.path / "runs" / cell.name
            for name, content in result.files.items():
                run.mkdir(parents=True, exist_ok=True)
                (run / Path(name).name).write_bytes(content)
            with self._file.open("a") as lines:
                lines.write(json.dumps(entry) + "\n")
        self._index(entry)

    def _index(self, entry: dict[str, Any]) -> None:
        cell = Cell(**entry["cell"])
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
        inputs = _changed(non_empty(old["inputs"]), non_empty(new["inputs"]))
        changes = [f"the {name} is different" for name in inputs]
        # A setting that came with a later release had its default.
        defaults = {name: value for name, value in self._defaults.items() if value is not None}
        before, now = (
            {"odt-stream": h["version"], **defaults, **h["settings"]} for h in (old, new)
        )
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
