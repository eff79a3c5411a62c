"""Starts and stops the doors, and keeps them in line with the database."""

import logging
import threading
import time
from contextlib import ExitStack
from typing import Self

from ...core._engine.engine import Engine
from ...core._errors import StoreError
from ...core._events import Entry, Reason
from ...core._site import Site
from ...core._tasks import Unlock
from ...devices._foreign import name_smart_card
from .chores import run_chores
from .door import ServedDoor, wiring
from .journal import Journal
from .keeper import Keeper

_TICK_SECONDS = 0.1
_STOP_SECONDS = 6.0
_logger = logging.getLogger("tagward")


class Service:
    """Runs in threads of its own between `start` and `stop`, once."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._engine = Engine(site, name_smart_card)
        self._journal = Journal(site)
        self._keepers: dict[int, Keeper] = {}
        self._stop = threading.Event()
        self._running = ExitStack()

    @property
    def problem(self) -> str | None:
        """Why no door can open just now, if the database is the cause."""
        return self._journal.problem

    def start(self) -> None:
        """Raises ServiceRunningError if the site has a service, or StoreError."""
        site = self._site
        with ExitStack() as stack:
            stack.callback(site.presence.claim().release)
            site.vault.verify()
            with site.db.write():
                site.requests.drop_leftovers()
                site.doors.forget_reports()
                site.log.append(Entry(Reason.STARTED, actor=site.log.actor))
            site.presence.beat()
            for thread in (
                threading.Thread(target=run_chores, args=[site, self._journal, self._stop]),
                threading.Thread(target=self._supervise, name="supervisor"),
            ):
                thread.daemon = True
                thread.start()
                stack.callback(thread.join)
            stack.callback(self._stop.set)
            self._running = stack.pop_all()

    def stop(self) -> None:
        """Lock every door and let go of the devices."""
        self._running.close()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def _supervise(self) -> None:
        beaten = time.monotonic()
        while not self._stop.is_set():
            try:
                self._tick()
            except StoreError as error:
                self._journal.store_failed(error)
                self._end_standing()
            except Exception:
                _logger.exception("Unexpected failure in the door service")
                self._end_standing()
                self._stop.wait(1)
            if time.monotonic() - beaten >= 1:
                beaten = time.monotonic()
                self._site.presence.beat(self.problem)
            self._stop.wait(_TICK_SECONDS)
        self._shut_down()

    def _tick(self) -> None:
        self._match_doors()
        keepers = {key: k for key, k in self._keepers.items() if not k.served.stopping}
        lockdown = self._site.lockdown
        for keeper in keepers.values():
            keeper.follow_rules(site_lockdown=lockdown)
        waiting = self._site.requests.waiting()
        for request in waiting:
            if isinstance(request.task, Unlock) and request.door_id in keepers:
                keepers[request.door_id].unlock(request, request.task)
        for_tags = {each.door_id: each for each in waiting if not isinstance(each.task, Unlock)}
        for door_id, keeper in keepers.items():
            keeper.served.request = for_tags.get(door_id)
            keeper.served.flood.summarize()
        self._journal.flush()
        for keeper in keepers.values():
            keeper.report()

    def _match_doors(self) -> None:
        doors = {door.id: door for door in self._site.doors.all()}
        holding = set()
        for door_id, keeper in list(self._keepers.items()):
            served, door = keeper.served, doors.get(door_id)
            if door and wiring(door.setup) == wiring(served.door.setup) and not served.stopping:
                served.door = door
                continue
            served.stop()
            if served.wait(0):
                served.flood.summarize(at_once=True)
                del self._keepers[door_id]
                if served.holding:
                    holding.add(door_id)
        for door in doors.values():
            if door.id not in self._keepers:
                served = ServedDoor(
                    self._site, self._engine, self._journal, door, holding=door.id in holding
                )
                self._keepers[door.id] = Keeper(self._site, self._journal, served)
                served.start()

    def _end_standing(self) -> None:
        for keeper in self._keepers.values():
            keeper.end_standing()

    def _shut_down(self) -> None:
        doors = [keeper.served for keeper in self._keepers.values()]
        for served in doors:
            served.stop()
        self._site.presence.leave()
        for served in doors:
            served.wait(_STOP_SECONDS)
            served.flood.summarize(at_once=True)
        self._journal.add(Entry(Reason.STOPPED, actor=self._site.log.actor))
        try:
            self._journal.flush()
            self._site.requests.drop_leftovers()
        except StoreError as error:
            _logger.error("The last events could not be logged. %s", error)
