"""Single values that belong to the whole site."""

import json
import time
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, Literal
from zoneinfo import ZoneInfo

from .._model.dates import parse_written
from .._model.errors import TagwardError
from .._model.names import quoted
from .._model.validity import first_limit, last_limit
from .database import Database

# No release existed before this day, so an earlier clock is wrong.
_EARLIEST = datetime.fromisoformat("2026-01-01T00:00Z").timestamp()
DAY_SECONDS = 86_400
# More than any time service steps a clock that was right.
SLACK = 15 * 60
_NOTE_SECONDS = 10

# Each needs a line in `_maintenance/restore/policies.py`.
SettingName = Literal[
    "site_id", "name", "timezone", "lockdown", "retention_days", "recovery", "history_lost",
    "latest_time", "steady_time", "evacuation", "roll_call_hours",
    "root", "key_name", "key_home", "key_rotated",
    "backup_key", "backup_plan", "last_backup", "last_scheduled_backup",
    "import_answers", "import_lists", "scheduled_imports", "web_certificate",
]  # fmt: skip
# A transaction reads these together, once. Their values are immutable.
_AT_EACH_TAP = ("timezone", "latest_time", "root")
_decoded = lru_cache(maxsize=16)(json.loads)


class Settings:
    """Values by name, stored as JSON."""

    def __init__(self, db: Database) -> None:
        self._db = db

    def get(self, name: SettingName, default: Any = None) -> Any:
        if name not in _AT_EACH_TAP or (memo := self._db.memo()) is None:
            stored = self._db.value("SELECT value FROM settings WHERE name = ?", [name])
        else:
            if name not in memo:
                query = f"SELECT name, value FROM settings WHERE name IN {_AT_EACH_TAP}"
                memo |= dict.fromkeys(_AT_EACH_TAP) | dict(map(tuple, self._db.all(query)))
            stored = memo[name]
        return (
            default
            if stored is None
            else _decoded(stored)
            if name in _AT_EACH_TAP
            else json.loads(stored)
        )

    def set(self, name: SettingName, value: Any) -> None:
        """Store a value, or remove it if it is None."""
        with self._db.write():
            (self._db.memo() or {}).clear()
            if value is None:
                self._db.run("DELETE FROM settings WHERE name = ?", [name])
            else:
                self._db.run("REPLACE INTO settings VALUES (?, ?)", [name, json.dumps(value)])


class Clock:
    """The site's time, and whether to believe it."""

    def __init__(self, settings: Settings, source: Callable[[], float] = time.time) -> None:
        self._settings = settings
        self.seconds = source
        self._noted = 0.0

    def milliseconds(self) -> int:
        return int(self.seconds() * 1000)

    @property
    def zone(self) -> ZoneInfo:
        return find_zone(self._settings.get("timezone"))

    def now(self) -> datetime:
        return datetime.fromtimestamp(self.seconds(), self.zone)

    def parse(self, text: str, *, end_of_day: bool = False) -> datetime:
        """Parse a typed time or date. With no offset, it is on the site's wall clock."""
        written = parse_written(text, self.now().date())
        if not 1970 <= written.day.year <= 9000:
            raise TagwardError(f"{quoted(text)} is out of range. Give a year from 1970 to 9000.")
        if end_of_day and written.clock is None:
            written = written._replace(clock=timedelta(days=1))
        return written.moment(self.zone)

    def parse_limit(self, text: str, *, last: bool) -> date:
        """Parse the typed start or end of someone's access."""
        written = parse_written(text, self.now().date())
        return (last_limit if last else first_limit)(written, self.zone)

    def trusted(self) -> bool:
        """Say whether to trust the clock: not if it is well behind a time the site has seen."""
        return bool(self.seconds() >= max(_EARLIEST, self._settings.get("latest_time", 0) - SLACK))

    def note(self) -> None:
        """Remember that this time has been seen, so that a clock which goes back is noticed."""
        if abs((now := self.seconds()) - self._noted) >= _NOTE_SECONDS:
            if now > self._settings.get("latest_time", 0):
                self._settings.set("latest_time", now)
            self._noted = now

    def confirm(self) -> None:
        """Take the present time as right, unless it is before any release."""
        if (now := self.seconds()) >= _EARLIEST:
            self._settings.set("latest_time", now)
            self._settings.set("steady_time", {"time": now})


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise TagwardError(
            f"There is no time zone {quoted(name)}. Use a name like Europe/Berlin or UTC."
        ) from None


def local_time(milliseconds: int, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(milliseconds / 1000, zone)
