"""What an editor has deleted from an XML file and yet kept in it. Osmium does not say."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from odt_stream.formats import files

_MARK = re.compile(rb"""delete["']|visible\s*=\s*["']false""")
_OVERLAP_BYTES = 64


class Deleted(NamedTuple):
    node: set[int]
    way: set[int]
    relation: set[int]

    @classmethod
    def nothing(cls) -> "Deleted":
        return cls(set(), set(), set())


def read_deleted(path: Path) -> Deleted:
    """Of several versions of an object, the last decides."""
    deleted = Deleted.nothing()
    by_element = deleted._asdict()

    def note(element: str, attributes: Mapping[str, str]) -> None:
        if (ids := by_element.get(element)) is not None:
            is_gone = attributes.get("action") == "delete" or attributes.get("visible") == "false"
            (ids.add if is_gone else ids.discard)(int(attributes.get("id", 0)))

    with files.unpacked(path) as file:
        text = b""
        while not _MARK.search(text):
            if not (chunk := file.read(1 << 22)):
                return deleted
            text = text[-_OVERLAP_BYTES:] + chunk.replace(b"\0", b"")
        file.seek(0)
        parser = expat.ParserCreate()
        parser.StartElementHandler = note
        parser.ParseFile(file)
    return deleted
