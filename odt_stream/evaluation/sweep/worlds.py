"""The loaded worlds of a sweep, pickled for its workers. What they have in common is held once."""

import functools
import pickle
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from odt_stream.evaluation.sweep.cell import AFTER_LOADING, Cell, Varied
from odt_stream.evaluation.sweep.fingerprint import input_digests
from odt_stream.network.roads.router import Router
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World


class _Pickled(NamedTuple):
    router: tuple[bytes, ...]
    """What it is built from."""
    parts: tuple[tuple[str, bytes], ...]


class _Loaded(NamedTuple):
    pickled: _Pickled
    digests: dict[str, str]


@dataclass
class Worlds:
    settings: Settings
    """Of the world that was loaded first."""
    _loaded: dict[tuple[Any, ...], _Loaded] = field(default_factory=dict)
    _depends_on: dict[Varied, tuple[str, ...]] = field(default_factory=dict)
    _pickles: dict[bytes, bytes] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self._loaded)

    def __contains__(self, cell: Cell) -> bool:
        return self._key(cell) in self._loaded

    def add(self, cell: Cell, world: World, depends_on: tuple[str, ...]) -> None:
        """It serves each cell that has this one's loading settings and its fields `depends_on`."""
        self._depends_on[loading_settings(cell.varied)] = depends_on
        names = [each.name for each in fields(world) if each.name != "router"]
        pickled = _Pickled(
            tuple(map(self._pickle, world.router.__reduce__()[1])),
            tuple((name, self._pickle(getattr(world, name))) for name in names),
        )
        self._loaded[self._key(cell)] = _Loaded(pickled, input_digests(world))

    def digests(self, cell: Cell) -> dict[str, str]:
        return self._loaded[self._key(cell)].digests

    def world(self, cell: Cell) -> World:
        return cell.world(_unpickled(self._loaded[self._key(cell)].pickled))

    def _key(self, cell: Cell) -> tuple[Any, ...]:
        loading = loading_settings(cell.varied)
        return loading, *(getattr(cell, name) for name in self._depends_on.get(loading, ()))

    def _pickle(self, part: Any) -> bytes:
        data = pickle.dumps(part)
        return self._pickles.setdefault(data, data)


def loading_settings(varied: Varied) -> Varied:
    return tuple(pair for pair in varied if pair[0] not in AFTER_LOADING)


@functools.lru_cache(maxsize=1)
def _unpickled(world: _Pickled) -> World:
    parts = {name: pickle.loads(data) for name, data in world.parts}
    return World(router=_router(world.router), **parts)


@functools.lru_cache(maxsize=1)
def _router(parts: tuple[bytes, ...]) -> Router:
    return Router(*map(pickle.loads, parts))
