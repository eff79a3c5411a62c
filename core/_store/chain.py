"""The keyed chain that makes the log tamper-evident.

Each row's MAC covers its fields and the link from the row before. A link is a keyed hash of a MAC,
and only the first and last are stored. So without the key, nobody can cut rows off either end and
make the ends fit.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from hmac import compare_digest
from typing import Any

from .._errors import StoreError
from .._progress import Progress, no_progress
from .database import Database
from .vault import Vault

FIELDS = "id, time, code, door_id, tag_id, person_id, session, actor, detail, about"
_PAGE = 2000
# A changed row may hold bytes where text belongs.
_encode = json.JSONEncoder(separators=(",", ":"), default=repr).encode


@dataclass(frozen=True)
class Break:
    event_id: int
    problem: str


class Chain:
    def __init__(self, db: Database, vault: Vault) -> None:
        self._db = db
        self._vault = vault

    def create(self) -> None:
        for mark in ("start", "end"):
            self._db.run("INSERT INTO chain VALUES (?, 0, ?)", [mark, self._link(0, b"")])

    def append(self, fields: Sequence[Any]) -> int:
        """Add a row with these FIELDS after the id. Only inside a transaction."""
        last_id, link = self.mark("end")
        # Rows planted beyond the end must not stop the doors. `first_break` reports them.
        event_id = max(last_id, self._db.value("SELECT max(id) FROM events") or 0) + 1
        row = [event_id, *fields]
        mac = self._mac(link, row)
        self._db.run(f"INSERT INTO events ({FIELDS}, mac) VALUES ({'?, ' * 10}?)", [*row, mac])
        self._move("end", event_id, mac)
        return event_id

    def mark(self, which: str) -> tuple[int, bytes]:
        """The id and link at the `start` (just before the first row) or at the `end`."""
        row = self._db.one("SELECT event_id, CAST(link AS BLOB) FROM chain WHERE mark = ?", [which])
        if row is None:
            raise StoreError(f"The {which} of the site's log was removed. Restore a backup.")
        return row[0], row[1]

    def drop_through(self, event_id: int) -> None:
        """Remove the oldest rows, up to this one. Only inside a transaction."""
        mac = self._db.value("SELECT CAST(mac AS BLOB) FROM events WHERE id = ?", [event_id])
        self._db.run("DELETE FROM events WHERE id <= ?", [event_id])
        self._move("start", event_id, mac)

    def first_break(self, progress: Progress = no_progress) -> Break | None:
        with self._db.snapshot():
            (start, link), (end, end_link) = self.mark("start"), self.mark("end")
            first = self._db.value("SELECT min(id) FROM events")
            if first is not None and first <= start:
                return Break(first, "was added before the log's start")
            at = start
            query = (
                f"SELECT {FIELDS}, CAST(mac AS BLOB) FROM events WHERE id > ? ORDER BY id LIMIT ?"
            )
            while rows := self._db.all(query, [at, _PAGE]):
                for *row, mac in rows:
                    at += 1
                    if row[0] != at:
                        return Break(at, "was removed")
                    if not compare_digest(mac, self._mac(link, row)):
                        return Break(at, "was changed, moved or added, or follows removed entries")
                    link = self._link(at, mac)
                progress(at - start, max(at, end) - start)
        if at != end or not compare_digest(link, end_link):
            return Break(at + 1, "was removed, with any after it")
        return None

    def _move(self, mark: str, event_id: int, mac: bytes) -> None:
        self._db.run(
            "UPDATE chain SET event_id = ?, link = ? WHERE mark = ?",
            [event_id, self._link(event_id, mac), mark],
        )

    def _mac(self, link: bytes, row: Sequence[Any]) -> bytes:
        return self._vault.derive(b"log entry", link + _encode(row).encode())

    def _link(self, event_id: int, mac: bytes) -> bytes:
        return self._vault.derive(b"log link", event_id.to_bytes(8) + mac)
