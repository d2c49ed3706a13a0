"""What agents ask to have kept through a crash, as JSON."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from odt_stream.agents.base import Remember
from odt_stream.protocol.codec import adapter

_Record = TypeVar("_Record")


def remember(key: str, record: object) -> Remember:
    return Remember(key, adapter(type(record)).dump_json(record))


def recall(memory: Mapping[str, bytes], key: str, fresh: _Record) -> _Record:
    """The record under a key, or `fresh`, which is of the same type, if there is none."""
    return adapter(type(fresh)).validate_json(memory[key]) if key in memory else fresh


def recalled(
    memory: Mapping[str, bytes], prefix: str, kind: type[_Record]
) -> Iterator[tuple[str, _Record]]:
    """The records under keys that start with `prefix`, each with the rest of its key."""
    for key in sorted(memory):
        if key.startswith(prefix):
            yield key.removeprefix(prefix), adapter(kind).validate_json(memory[key])


def next_number(last: int, now_ms: int) -> int:
    """Numbers that follow the clock keep rising after a restart, with nothing remembered."""
    return max(last + 1, now_ms)
