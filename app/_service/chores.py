"""The service's slow work, in a thread of its own: the clock, the log's retention and backups."""

import logging
import threading

from ...core._errors import StoreError
from ...core._events import Entry, Reason
from ...core._site import Site
from .journal import Journal

_PAUSE_SECONDS = 2.0
_DAY = 86_400
_SUSPECT_JUMP_DAYS = 30
_logger = logging.getLogger("tagward")


def run_chores(site: Site, journal: Journal, stop: threading.Event) -> None:
    while not stop.is_set():
        for chore in (check_clock, enforce_retention):
            try:
                chore(site, stop)
            except StoreError as error:
                journal.store_failed(error)
            except Exception:
                _logger.exception("Unexpected failure in the door service's upkeep")
        stop.wait(_PAUSE_SECONDS)


def check_clock(site: Site, stop: threading.Event) -> None:
    days = site.clock.days_since_noted()
    if not site.clock.trusted():
        problem = (
            "It has gone back, so schedules and validity dates refuse everyone. Set the clock. "
            "If it is right now, acknowledge this alarm."
        )
    elif days > _SUSPECT_JUMP_DAYS and site.retention_days:
        problem = (
            f"It is {days:.0f} days later than when the service last looked. "
            "No old events are removed until you acknowledge this alarm."
        )
    else:
        if days > 1 / 24:
            site.clock.note()
        return
    if not site.log.alarm_is_open(Reason.CLOCK_ALARM):
        site.log.append(Entry(Reason.CLOCK_ALARM, detail=problem))


def enforce_retention(site: Site, stop: threading.Event) -> None:
    days = site.retention_days
    if not days or not site.clock.trusted() or site.clock.days_since_noted() > _SUSPECT_JUMP_DAYS:
        return
    while site.log.prune(site.clock.seconds() - days * _DAY) and not stop.wait(0.005):
        pass
