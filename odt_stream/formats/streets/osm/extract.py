"""The parts of an OpenStreetMap file that one mode uses."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers.expat import ExpatError

import osmium

from odt_stream.formats import files, limits
from odt_stream.formats.streets.modes import Mode
from odt_stream.formats.streets.no_stopping import RoadKind, road_kind
from odt_stream.formats.streets.osm import tags as meaning
from odt_stream.formats.streets.osm.deleted import Deleted, read_deleted
from odt_stream.model.errors import InputError


class Way(NamedTuple):
    nodes: list[int]
    along_m_s: float
    """0 where the mode may not go that way."""
    against_m_s: float
    kind: RoadKind


class Restriction(NamedTuple):
    only: bool
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]


@dataclass
class Extract:
    ways: dict[int, Way] = field(default_factory=dict)
    restrictions: list[Restriction] = field(default_factory=list)
    positions: dict[int, tuple[float, float]] = field(default_factory=dict)
    """The latitude and longitude of each node of the ways that is in the file and can be passed."""


def read_extract(path: Path, encoding: str, mode: Mode, legacy: bool) -> Extract:
    """Ways are read before nodes, so the file may be in any order. `encoding` is `pbf` or `osm`."""
    file = osmium.io.File(str(path.resolve()), f"{encoding}.{files.packing(path)}".rstrip("."))
    extract = Extract()
    wanted: set[int] = set()
    try:
        deleted = Deleted.nothing() if legacy or encoding == "pbf" else read_deleted(path)

        def objects(kind: Any, gone: Collection[int], key: str = "") -> Iterator[Any]:
            found = _objects(file, kind, key)
            return (each for each in found if legacy or (each.visible and each.id not in gone))

        for way in objects(osmium.osm.WAY, deleted.way, "highway"):
            tags = dict(way.tags)
            if meaning.is_open(tags, mode) and any(open_to := meaning.directions(tags, mode)):
                nodes = [node.ref for node in way.nodes if node.ref not in deleted.node]
                along_m_s = open_to[0] * meaning.speed_m_s(tags, mode, "forward", not legacy)
                against_m_s = open_to[1] * meaning.speed_m_s(tags, mode, "backward", not legacy)
                extract.ways[way.id] = Way(nodes, along_m_s, against_m_s, road_kind(tags))
                wanted.update(nodes)
                limits.check_nodes(path, len(wanted))
        for relation in objects(osmium.osm.RELATION, deleted.relation, "type"):
            if kind := meaning.restriction(dict(relation.tags), mode):
                extract.restrictions.append(_restriction(kind, relation))
        for node in objects(osmium.osm.NODE, deleted.node, "barrier"):
            if meaning.blocks(dict(node.tags), mode):
                wanted.discard(node.id)
        for node in _objects(file, osmium.osm.NODE):
            if node.id in wanted and (location := node.location).valid():
                extract.positions[node.id] = location.lat, location.lon
    except (RuntimeError, ValueError, ExpatError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path} is not valid OpenStreetMap data ({error}).") from None
    return extract


def _objects(file: osmium.io.File, kind: Any, key: str = "") -> Any:
    objects = osmium.FileProcessor(file, kind)
    return objects.with_filter(osmium.filter.KeyFilter(key)) if key else objects


def _restriction(kind: str, relation: Any) -> Restriction:
    members = [(member.role, member.type, member.ref) for member in relation.members]
    parts = (("from", "w"), ("via", "n"), ("via", "w"), ("to", "w"))
    refs = ([ref for *found, ref in members if tuple(found) == part] for part in parts)
    return Restriction(kind.startswith("only_"), *refs)
