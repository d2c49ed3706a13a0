"""What a node keeps through a crash, in one SQLite file."""

import secrets
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from odt_stream.model.errors import InputError, writing

FORMAT = 1
CLOCK = "/clock"
"""The owner of the run's clock."""

_APPLICATION = 0x6F647473  # "odts"
_TABLES = (
    "CREATE TABLE memory (owner TEXT, key TEXT, value BLOB, PRIMARY KEY (owner, key))",
    "CREATE TABLE outbox (number INTEGER PRIMARY KEY AUTOINCREMENT, line BLOB NOT NULL)",
)
_OWN = ""
"""The owner of the node's own notes. Every other is the name of an agent or a duty."""

Changes = Mapping[tuple[str, str], bytes | None]
"""By owner and key. None drops a value."""


class State:
    """The file is locked while it is open, so two processes never share it."""

    def __init__(self, path: Path, run: str, node: str) -> None:
        self.path = path
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(0o600)
        with self._explaining():
            self._db = sqlite3.connect(path, timeout=1, isolation_level=None)
            try:
                self._open(run, node)
            except BaseException:
                self._db.close()
                raise
        self.stream = self.memory(_OWN)["stream"].decode()
        self.had_begun = bool(self.memory(CLOCK))
        """Whether the node had joined the run before this process started."""
        self.waiting: int = self._db.execute("SELECT count(*) FROM outbox").fetchone()[0]
        """How many entries the recorder has yet to acknowledge."""

    def memory(self, owner: str) -> dict[str, bytes]:
        return dict(self._db.execute("SELECT key, value FROM memory WHERE owner = ?", (owner,)))

    def save(self, changes: Changes, lines: Iterable[bytes] = (), durable: bool = True) -> None:
        """All or nothing. Unless `durable`, a power cut may undo it until one that is."""
        with self._transaction(durable):
            self._change(changes)
            added = self._db.executemany("INSERT INTO outbox (line) VALUES (?)", zip(lines))
            self.waiting += max(added.rowcount, 0)

    def oldest_entries(self, max_bytes: int) -> tuple[int, list[bytes]]:
        """The number of the first, and their lines. No power cut can then reuse those numbers."""
        first = size = 0
        lines: list[bytes] = []
        rows = self._db.execute("SELECT number, line FROM outbox ORDER BY number")
        for number, line in rows:
            size += len(line)
            if lines and size > max_bytes:
                break
            first = first or number
            lines.append(line)
        rows.close()
        self.save({(_OWN, "shipped"): b"%d" % (first + len(lines))})
        return first, lines

    def drop_entries(self, last: int) -> None:
        with self._transaction(durable=False):
            dropped = self._db.execute("DELETE FROM outbox WHERE number <= ?", (last,))
            self.waiting -= dropped.rowcount

    def close(self) -> None:
        self._db.close()

    def _open(self, run: str, node: str) -> None:
        db = self._db
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        is_new = not db.execute("SELECT 1 FROM sqlite_master").fetchall()
        if not is_new and db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise InputError(f"{self.path} is not the state of a node.")
        if db.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
            raise InputError(f"{self.path} was written by a later version of odt-stream.")
        db.execute("PRAGMA journal_mode = WAL")
        with self._transaction(durable=True):
            if is_new:
                marks = f"PRAGMA application_id = {_APPLICATION}", f"PRAGMA user_version = {FORMAT}"
                for statement in (*marks, *_TABLES):
                    db.execute(statement)
                notes = {"run": run, "node": node, "stream": secrets.token_hex(8)}
                self._change({(_OWN, key): text.encode() for key, text in notes.items()})
        its_run, its_node = (self.memory(_OWN)[key].decode() for key in ("run", "node"))
        if (its_run, its_node) != (run, node):
            raise InputError(
                f'{self.path} belongs to node "{its_node}" of run "{its_run}", and this is node '
                f'"{node}" of run "{run}". Choose another --state.'
            )

    def _change(self, changes: Changes) -> None:
        for (owner, key), value in changes.items():
            if value is None:
                self._db.execute("DELETE FROM memory WHERE owner = ? AND key = ?", (owner, key))
            else:
                self._db.execute("REPLACE INTO memory VALUES (?, ?, ?)", (owner, key, value))

    @contextmanager
    def _transaction(self, durable: bool) -> Iterator[None]:
        with self._explaining(), self._db:
            self._db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if "locked" in str(error):
                raise InputError(f"{self.path} is in use: this node is already running.") from None
            raise InputError(f"Cannot use {self.path} as a node's state: {error}.") from None
