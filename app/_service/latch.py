"""One door's lock: it relocks on time whatever the reader or the database is doing."""

import threading
import time
from collections.abc import Callable

from ...core._events import Entry, Reason
from ...devices._contracts import DeviceError, Lock
from ...devices._open import open_lock

CONNECTING = "Connecting…"
RETRY_SECONDS = 0.5
_CHECK_SECONDS = 1.0


class Latch:
    def __init__(self, door_id: int, url: str, log: Callable[[Entry], None]) -> None:
        self._door_id = door_id
        self._url = url
        self._log = log
        self._changed = threading.Condition()
        self._lock: Lock | None = None
        self._until = 0.0
        self._standing = False
        self._stopping = False
        self._alarmed = False
        self.unlocked = False
        """Whether the relay is on, or may be."""
        self.locked_at = 0.0
        self.problem: str | None = CONNECTING
        self.thread = threading.Thread(target=self._run, name=f"lock {door_id}", daemon=True)

    def ready(self) -> bool:
        with self._changed:
            return not self._stopping and self._attempt(lambda lock: lock.check())

    def release(self, seconds: float, event_id: int | None) -> bool:
        """Unlock for a time. If that fails, the event that promised it is taken back."""
        with self._changed:
            if self._stopping or not self._drive(unlocked=True):
                cause = self.problem or "The door service was stopping."
                self._log(Entry(Reason.UNLOCK_FAILED, self._door_id, detail=cause, about=event_id))
                return False
            self._until = time.monotonic() + seconds
            self._changed.notify()
            return True

    def stand_unlocked(self, standing: bool) -> None:
        # Like `relock`, this never waits for the relay, so a stuck board holds up no other door.
        self._standing = standing
        self._wake()

    def relock(self) -> None:
        self._until, self._standing = 0.0, False
        self._wake()

    def stop(self) -> None:
        self._stopping = True
        self._wake()

    def _wake(self) -> None:
        # Whoever holds the condition is followed by a look at the new state within a second.
        if self._changed.acquire(timeout=0.05):
            self._changed.notify()
            self._changed.release()

    def _run(self) -> None:
        while not self._stopping:
            self._connect()
            with self._changed:
                if not self._stopping:
                    self._changed.wait(self._follow())
        if self.unlocked:
            self._connect()
        with self._changed:
            self._drive(unlocked=False)
            self._raise_alarm_if_stuck()
            if self._lock:
                self._lock.close()

    def _connect(self) -> None:
        if self._lock:
            return
        try:
            lock = open_lock(self._url)
        except DeviceError as error:
            self.problem = str(error)
            return
        with self._changed:
            # Nobody knows what the relay did while we were away, so it is told to lock.
            self._lock, self._until = lock, 0.0
            if self._drive(unlocked=False):
                self.problem = None

    def _follow(self) -> float:
        """Bring the relay to where it should be, and say how long that holds."""
        left = self._until - time.monotonic()
        wanted = self._standing or left > 0
        if wanted != self.unlocked:
            self._drive(unlocked=wanted)
        else:
            self._attempt(lambda lock: lock.check())
        if self._lock is None:
            if not wanted:
                self._raise_alarm_if_stuck()
            return RETRY_SECONDS
        left = self._until - time.monotonic()
        return _CHECK_SECONDS if self._standing or not wanted else min(_CHECK_SECONDS, max(left, 0))

    def _drive(self, *, unlocked: bool) -> bool:
        if unlocked and self._lock:
            self.unlocked = True  # Even a command that fails may have moved it.
        if not self._attempt(lambda lock: lock.drive(unlocked=unlocked)):
            return False
        if self.unlocked and not unlocked:
            self.locked_at, self.unlocked = time.monotonic(), False
            if self._alarmed:
                self._alarmed = False
                self._log(Entry(Reason.RELOCKED, self._door_id))
        return True

    def _raise_alarm_if_stuck(self) -> None:
        if self.unlocked and not self._alarmed:
            self._alarmed = True
            self._log(Entry(Reason.RELOCK_FAILED, self._door_id, detail=self.problem or ""))

    def _attempt(self, action: Callable[[Lock], None]) -> bool:
        if self._lock is None:
            return False
        try:
            action(self._lock)
        except DeviceError as error:
            self._lock.close()
            self._lock, self.problem = None, str(error)
            self._changed.notify()
            return False
        return True
