"""XML as a stream of records. No DTD is fetched and no entity is expanded."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from odt_stream.formats import files, limits
from odt_stream.model.errors import InputError

MAX_RECORD_BYTES = 16_000_000
MAX_DEPTH = 50
MAX_TIME_S = 10**7
_CHUNK_BYTES = 1 << 18
_ZSTD = b"\x28\xb5\x2f\xfd"
_CUT_OFF = {
    expat.errors.codes[problem]
    for problem in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
    )
}


@dataclass(slots=True)
class Record:
    """An element with all that is in it."""

    path: Path
    line: int
    tag: str
    values: dict[str, str]
    parent: str = ""
    children: list["Record"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {problem}.")

    def has(self, name: str) -> bool:
        return self.values.get(name, "").strip() not in ("", "undefined")

    def text(self, name: str) -> str:
        if not self.has(name):
            raise self.error(f"<{self.tag}> has no {name}")
        return self.values[name].strip()

    def number(self, name: str, least: float = -1e9, most: float = 1e9) -> float:
        text = self.text(name)
        if not least <= (value := _float(text)) <= most:
            span = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
            raise self.error(f'{name} is "{text[:40]}", and must be a number {span}')
        return value

    def count(self, name: str, default: int) -> int:
        value = self.number(name, 1, 1e6) if self.has(name) else default
        if value != int(value):
            raise self.error(f"{name} is {value:g}, and must be a whole number")
        return int(value)

    def seconds(self, name: str) -> float:
        """From seconds, HH:MM or HH:MM:SS."""
        text = self.text(name)
        parts = [_float(part) for part in text.split(":")]
        units = (1,) if len(parts) == 1 else (3600, 60, 1)
        value = sum(part * unit for part, unit in zip(parts, units, strict=False))
        is_clock = len(parts) <= 3 and all(0 <= part < 60 for part in parts[1:])
        if not (is_clock and 0 <= value <= MAX_TIME_S) or text.startswith("-"):
            raise self.error(f'{name} is "{text[:40]}", and must be seconds or HH:MM:SS')
        return value

    def optional_seconds(self, name: str) -> float | None:
        return self.seconds(name) if self.has(name) else None

    def all(self, *tags: str) -> list["Record"]:
        return [child for child in self.children if child.tag in tags]

    def attributes(self) -> "Record":
        """Its `<attribute>` elements at any depth, as the values of one record."""
        found = Record(self.path, self.line, self.tag, {})
        for child in self.children:
            if child.tag == "attribute":
                found.values[child.values.get("name", "")] = "".join(child.pieces)
            else:
                found.values |= child.attributes().values
        return found


def read_records(path: Path, roots: Collection[str], *tags: str) -> Iterator[Record]:
    """The outermost elements with these tags. Only those of one chunk are in memory at a time."""
    reader, fed, count = _Reader(path, roots, tags), 0, 0
    with files.unpacked(path) as file:
        while True:
            chunk = file.read(_CHUNK_BYTES)
            if not fed and chunk.startswith(_ZSTD):
                raise InputError(f"{path} is packed with Zstandard. Unpack it, or use gzip.")
            fed += len(chunk)
            records = reader.feed(chunk)
            if fed - reader.record_start > MAX_RECORD_BYTES:
                reader.refuse(f"one element is over the limit of {MAX_RECORD_BYTES:,} bytes")
            count += len(records)
            limits.check_rows(path, count)
            yield from records
            if not chunk:
                return


def unique(record: Record, known: Collection[str]) -> str:
    """Its id, which must be a new one."""
    if (name := record.text("id")) in known:
        raise record.error(f'the {record.tag} id "{name}" is already used')
    return name


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


class _Reader:
    """Expat opens nothing by itself, and here it has no handler that would."""

    def __init__(self, path: Path, roots: Collection[str], tags: Collection[str]) -> None:
        self._path, self._roots, self._tags = path, roots, tags
        self._within: list[str] = []
        self._open: list[Record] = []
        self._done: list[Record] = []
        self.record_start = 0
        parser = self._parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity
        parser.AttlistDeclHandler = self._attribute_list

    def feed(self, chunk: bytes) -> list[Record]:
        """An empty chunk ends the file."""
        try:
            self._parser.Parse(chunk, not chunk)
        except expat.ExpatError as error:
            if error.code in _CUT_OFF:
                self.refuse("the file is cut off")
            self.refuse(f"it is not valid XML ({expat.ErrorString(error.code)})")
        except (LookupError, ValueError):
            self.refuse("its encoding cannot be read. Save it as UTF-8")
        done, self._done = self._done, []
        return done

    def refuse(self, problem: str) -> NoReturn:
        line = self._parser.CurrentLineNumber
        raise InputError(f"{self._path}, line {line}: {problem}.") from None

    def _entity(self, name: str, *_: object) -> None:
        self.refuse(f'the entity "{name[:40]}" is not expanded. Write its text in its place')

    def _attribute_list(self, *_: object) -> None:
        self.refuse("an ATTLIST is not applied. Write the values in their elements")

    def _start(self, tag: str, values: dict[str, str]) -> None:
        within = self._within
        if not within and tag not in self._roots:
            self.refuse(f"MATSim's <{next(iter(self._roots))}> is needed, and this is <{tag[:40]}>")
        if len(within) == MAX_DEPTH:
            self.refuse(f"elements are nested more than {MAX_DEPTH} deep")
        if not self._open:
            self.record_start = self._parser.CurrentByteIndex
        if self._open or tag in self._tags:
            line, parent = self._parser.CurrentLineNumber, within[-1] if within else ""
            record = Record(self._path, line, tag, values, parent)
            if self._open:
                self._open[-1].children.append(record)
            self._open.append(record)
        within.append(tag)

    def _end(self, _: str) -> None:
        self._within.pop()
        if self._open:
            record = self._open.pop()
            if not self._open:
                self._done.append(record)

    def _text(self, text: str) -> None:
        if self._open and self._open[-1].tag == "attribute":
            self._open[-1].pieces.append(text)
