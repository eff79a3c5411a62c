"""What the supervisor does for one door: report its state, follow its rules, unlock on request."""

from ...core._events import Entry, Reason
from ...core._site import Site
from ...core._store.doors import DoorStatus
from ...core._store.requests import Request, Stage
from ...core._tasks import Unlock
from .door import ServedDoor
from .journal import Journal


class Keeper:
    def __init__(self, site: Site, journal: Journal, served: ServedDoor) -> None:
        self._site = site
        self._journal = journal
        self.served = served
        self._reported: DoorStatus | None = None
        self._standing = False
        self._lockdown = False

    def report(self) -> None:
        status, last = self.served.status, self._reported
        if status is None or status == last:
            return
        with self._site.db.write():
            self._site.doors.report(self.served.door_id, status)
            if last is None or last.online != status.online:
                reason = Reason.ONLINE if status.online else Reason.OFFLINE
                self._site.log.append(Entry(reason, self.served.door_id, detail=status.problem))
        self._reported = status

    def follow_rules(self, *, site_lockdown: bool) -> None:
        served, latch = self.served, self.served.latch
        if latch is None:
            return
        was_down, self._lockdown = self._lockdown, site_lockdown or served.door.lockdown
        if self._lockdown and not was_down and self._reported:
            latch.relock()
        due = self._site.access.stands_unlocked(served.door)
        served.locked_by_tag &= due
        if not due or served.locked_by_tag or latch.problem:
            self.end_standing()
        elif not self._standing:
            self._site.log.append(Entry(Reason.SCHEDULE_UNLOCK, served.door_id))
            self._standing = True
            latch.stand_unlocked(True)

    def end_standing(self) -> None:
        if self._standing and (latch := self.served.latch):
            self._standing = False
            latch.stand_unlocked(False)
            if not latch.problem:
                self._journal.add(Entry(Reason.RELOCKED, self.served.door_id))

    def unlock(self, request: Request, task: Unlock) -> None:
        site, door, latch = self._site, self.served.door, self.served.latch
        if latch is None:
            refusal = f"{door.name} is an enrollment desk: it has no lock."
        elif not latch.ready():
            if self.served.status is None:
                return  # Still connecting.
            refusal = f"The lock of {door.name} cannot be driven. {latch.problem or ''}".strip()
        elif self._lockdown and not task.despite_lockdown:
            refusal = f"{door.name} is in lockdown. End it first, or unlock with --force."
        else:
            with site.db.write():
                if not site.requests.claim(request.id):
                    return
                entry = Entry(Reason.UNLOCKED_BY_HAND, door.id, actor=request.actor)
                event_id = site.log.append(entry)
            if latch.release(door.setup.unlock_seconds, event_id):
                message = f"{door.name} is unlocked for {door.setup.unlock_seconds:g} s."
                site.requests.finish(request.id, Stage.DONE, message)
            else:
                site.requests.finish(request.id, Stage.FAILED, latch.problem or "The lock failed.")
            return
        site.requests.withdraw(request.id, Stage.FAILED, refusal)
