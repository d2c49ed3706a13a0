"""Built networks, kept under a digest of the files that they came from."""

import hashlib
import inspect
import os
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from odt_stream.formats.streets.snapshot import load_streets, save_streets
from odt_stream.model.cache import cache_folder
from odt_stream.model.errors import InputError
from odt_stream.network.geometry.projection import Projection
from odt_stream.network.roads.edges import Edges
from odt_stream.network.roads.splitting import split_long_edges
from odt_stream.network.roads.streets import Streets

_NETWORKS_KEPT = 64


def cached(sources: Sequence[Path], mode: str, build: Callable[[], Streets]) -> Streets:
    """The cache only saves time: whatever is wrong with it, the network is built instead."""
    try:
        digest = hashlib.sha256(_readers_digest() + b"".join(map(_digest, sources))).hexdigest()
        entry = cache_folder() / "networks" / f"{digest[:32]}-{mode}.npz"
    except (OSError, RuntimeError):
        return build()
    with suppress(InputError):
        streets = load_streets(entry)
        with suppress(OSError):
            os.utime(entry)
        return streets
    streets = build()
    with suppress(OSError):
        _store(streets, entry)
    return streets


def _store(streets: Streets, entry: Path) -> None:
    """Another process sees either the whole entry or none."""
    entry.parent.mkdir(parents=True, exist_ok=True)
    draft = entry.with_name(f"draft-{uuid.uuid4().hex}.npz")
    try:
        save_streets(streets, draft)
        draft.replace(entry)
    finally:
        draft.unlink(missing_ok=True)
    by_last_use = sorted(entry.parent.glob("*.npz"), key=lambda path: path.stat().st_mtime)
    for unused in by_last_use[:-_NETWORKS_KEPT]:
        unused.unlink()


@cache
def _readers_digest() -> bytes:
    """A change to the code that builds networks makes every entry stale."""
    formats = Path(__file__).parents[1]
    model = [Path(inspect.getfile(part)) for part in (Streets, Edges, Projection, split_long_edges)]
    return b"".join(map(_digest, [*sorted(formats.rglob("*.py")), *model]))


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
