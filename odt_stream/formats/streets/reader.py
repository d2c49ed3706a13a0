"""Reads a network of any kind. A file's kind follows from its content, and not from its name."""

import logging
from pathlib import Path

from odt_stream.formats import files, limits
from odt_stream.formats.streets.cache import cached
from odt_stream.formats.streets.folder import folder_files, read_folder
from odt_stream.formats.streets.modes import Mode
from odt_stream.model.errors import InputError
from odt_stream.network.roads.splitting import LONGEST_PIECE_CM, split_long_edges
from odt_stream.network.roads.streets import Streets

_KINDS = (
    "A network is an OpenStreetMap file (.osm.pbf or .osm), an OSMnx .graphml file, "
    "or a folder with nodes.csv and edges.csv."
)
_SMALL_FOLDER_BYTES = 100_000
_SLOW_FILE_BYTES = 1_000_000

log = logging.getLogger(__name__)


def read_network(path: Path, mode: Mode = "car", legacy: bool = False) -> Streets:
    """The streets that are open to a mode, with its own directions and times.

    `legacy` gives the very streets that release 0.1.0 did, for going on with what it began.
    """
    if not path.exists():
        raise InputError(f"{path} does not exist. {_KINDS}")
    sources = list(folder_files(path).values()) if path.is_dir() else [path]
    for source in sources:
        limits.check_file(source)
    if not path.is_dir():
        return cached(sources, mode + "-legacy" * legacy, lambda: _build(path, mode, legacy))
    if sum(source.stat().st_size for source in sources) < _SMALL_FOLDER_BYTES:
        return read_folder(path, mode)
    return cached(sources, mode, lambda: read_folder(path, mode))


def _build(path: Path, mode: Mode, legacy: bool) -> Streets:
    streets = _read_file(path, mode, legacy)
    if streets.no_stopping is None:
        return streets
    added = streets.edges.length_cm[~streets.no_stopping] // LONGEST_PIECE_CM
    limits.check_nodes(path, len(streets.ids) + int(added.sum()))
    return split_long_edges(streets)


def _read_file(path: Path, mode: Mode, legacy: bool) -> Streets:
    if path.stat().st_size > _SLOW_FILE_BYTES:
        log.info("Building the %s network of %s. It is kept for next time.", mode, path)
    with files.unpacked(path) as file:
        start = file.read(8192).replace(b"\0", b"")
    if b"<graphml" in start:
        from odt_stream.formats.streets.graphml import read_graphml

        return read_graphml(path, mode, legacy)
    if b"OSMHeader" in start or b"<osm" in start:
        from odt_stream.formats.streets.osm.graph import read_osm

        return read_osm(path, "pbf" if b"OSMHeader" in start[:32] else "osm", mode, legacy)
    raise InputError(f"{path} is not a network. {_KINDS}")
