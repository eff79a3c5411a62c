"""Limits on how often something may happen."""

import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Hashable

from ...core._model.events import Reason
from ...core._model.names import counted
from .._actions.accounts import log_refusal
from .._actions.actor import Actor

_MOST_KEYS = 10_000
_MOST_NAMED = 5


class Rate:
    """For each key, allows `burst` at once and then one every `seconds`. Thread-safe."""

    def __init__(self, burst: int, seconds: float) -> None:
        self._burst, self._seconds = burst, seconds
        self._rested: OrderedDict[Hashable, float] = OrderedDict()
        """When each key will have its whole burst again."""
        self._guard = threading.RLock()

    def wait(self, key: Hashable = None) -> float:
        """Give the seconds until one more is allowed."""
        with self._guard:
            rested = self._rested.get(key, 0)
        return max(0, rested - time.monotonic() - (self._burst - 1) * self._seconds)

    def take(self, key: Hashable = None) -> bool:
        with self._guard:
            if self.wait(key):
                return False
            self._rested[key] = max(self._rested.pop(key, 0), time.monotonic()) + self._seconds
            if len(self._rested) > _MOST_KEYS:
                self._rested.popitem(last=False)
            return True

    def give_back(self, key: Hashable = None) -> None:
        with self._guard:
            if key in self._rested:
                self._rested[key] -= self._seconds


class RefusalLog:
    """Logs refusals one by one, or counts them if there are many, so that none can fill the log."""

    def __init__(self, host: Actor, reason: Reason) -> None:
        self._host, self._reason = host, reason
        self._rate, self._guard = Rate(10, 60), threading.Lock()
        self._counted: Counter[str] = Counter()

    def add(self, detail: str, door_id: int | None = None) -> None:
        with self._guard:
            if self._counted or not self._rate.take():
                named = detail in self._counted or len(self._counted) < _MOST_NAMED
                self._counted[detail if named else "Others."] += 1
                return
        log_refusal(self._host, self._reason, detail, door_id)

    def flush(self, *, at_once: bool = False) -> None:
        with self._guard:
            if not (self._counted and (at_once or self._rate.take())):
                return
            counts, self._counted = self._counted, Counter()
        lines = (f"{counted(count, 'time')}: {detail}" for detail, count in counts.most_common())
        log_refusal(self._host, self._reason, " ".join(lines))
