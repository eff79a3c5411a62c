"""LOCK and UNLOCK over MQTT, obeyed only if they are certainly recent.

A command bears no time, and may have waited in a stalled connection or a frozen process. So we send
ourselves an echo through the broker every second. Whatever arrives after an echo reached the broker
after that was sent, which bounds its age. The session is clean, so the broker keeps nothing for us
while we are away, and MQTT 5 leaves the retain flag on a retained command.
"""

import queue
import threading
from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ...core._model.accounts import Role
from ...core._model.errors import TagwardError
from ...core._model.integrations import Channel, Integration
from ...core._system.computer import uptime
from .._actions.actor import Actor
from .._actions.emergency import lock_door
from .._actions.requests import unlock
from .rates import Rate, RefusalLog

ECHO_SECONDS, FRESH_SECONDS = 1.0, 4.0
_ACTIONS = {b"UNLOCK": unlock, b"LOCK": lock_door}
_MOST_WAITING = 50


class _Command(NamedTuple):
    door_id: int
    payload: bytes
    retained: bool
    not_before: float


class Commands:
    """For one connection to the broker. Make it before subscribing."""

    def __init__(self, host: Actor, integration: Integration, refusals: RefusalLog) -> None:
        self._actor = replace(host, name="MQTT", role=Role.RECEPTION)
        self._integration, self._refusals = integration, refusals
        self._waiting: queue.Queue[_Command] = queue.Queue(_MOST_WAITING)
        self._heard = uptime()
        self._echoes = deque([self._heard], maxlen=10)
        self._rate = Rate(20, 0.5)

    def echo_due(self) -> str | None:
        """Give the payload of an echo, if it is time to send one."""
        if not self._integration.unlockable or (now := uptime()) - self._echoes[-1] < ECHO_SECONDS:
            return None
        self._echoes.append(now)
        return repr(now)

    def take_echo(self, payload: bytes) -> None:
        with suppress(ValueError):
            if float(payload) in tuple(self._echoes):
                self._heard = max(self._heard, float(payload))

    def take(self, door_id: int, payload: bytes, *, retained: bool) -> None:
        with suppress(queue.Full):
            self._waiting.put_nowait(_Command(door_id, payload, retained, self._heard))

    def run(self, over: threading.Event) -> None:
        while not over.is_set():
            with suppress(queue.Empty):
                command = self._waiting.get(timeout=0.2)
                door_id = None
                try:
                    door_id = self._actor.view.doors.get(command.door_id).id
                    self._obey(command)
                except TagwardError as error:
                    self._refusals.add(str(error), door_id)

    def _obey(self, command: _Command) -> None:
        # Read anew, so that a door stops obeying the moment that it is forbidden.
        now = self._actor.view.integrations.only(Channel.MQTT)
        if command.retained:
            raise TagwardError("It was retained, so it may be old.")
        if command.payload not in _ACTIONS:
            raise TagwardError("It is neither LOCK nor UNLOCK.")
        if now != self._integration or command.door_id not in self._integration.unlockable:
            raise TagwardError("This door is not allowed to obey MQTT.")
        if uptime() - command.not_before > FRESH_SECONDS:
            raise TagwardError("It may have been on its way for too long.")
        if not self._rate.take():
            raise TagwardError("Too many came at once.")
        _ACTIONS[command.payload](self._actor, command.door_id)
