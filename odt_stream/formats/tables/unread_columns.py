"""Names the columns that look as if they matter and that a reader passes over."""

import logging
import re
from collections.abc import Iterable, Mapping

from odt_stream.formats.tables.table import Table

_MATTERS = re.compile(
    r"(^|_)("
    r"(\w*date|(week)?days?|datum|fecha|tag|jour)(_|$)"
    r"|requested|desired|wanted|preferred|scheduled|promised|appointment|appt|deadline|due(_|$)"
    r"|earliest|latest|arriv|depart(ure|_|$)|ready|window"
    r"|(pick_?up|drop_?off)_?(time|at|by)(_|$)"
    r"|break|lunch|pause|shift|dwell|(service|boarding|loading)_(time|duration)"
    r"|status|outcome|cancel|no_?show|wheel_?chair"
    r")"
)
# What was recorded of a ride afterwards is a result, which a run works out for itself.
_RECORDED = re.compile(r"actual_|(last_)?(update|modified)")

log = logging.getLogger(__name__)


def name_unread_columns(
    table: Table, read: Iterable[str], flags: Mapping[str, str] | None = None
) -> None:
    """`read` is the reader's columns. `flags` says, by a column's name, what would get it read."""
    flags, used = flags or {}, {table.columns.get(column) for column in read}
    unread = dict.fromkeys(name for at, name in enumerate(table.names) if at not in used)
    for name in filter(flags.__contains__, unread):
        log.warning(
            '%s: the column "%s" is not read unless you pass %s.', table.path, name, flags[name]
        )
    others = [
        f'"{name}"'
        for name in unread
        if name not in flags and _MATTERS.search(name) and not _RECORDED.match(name)
    ]
    if others:
        subject = "column {} is" if len(others) == 1 else "columns {} are"
        log.warning("%s: the %s not read.", table.path, subject.format(", ".join(others)))
