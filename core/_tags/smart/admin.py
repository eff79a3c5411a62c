"""Enrolling, resynchronizing and releasing a smart tag.

A new vector is stored as *offered* before it is sent, and takes the old one's place only when the
tag is known to hold it. So the exchange can be cut off anywhere and simply repeated.
"""

import os
from contextlib import suppress

from ..._model.errors import TagwardError
from ..._model.events import Reason
from ..._model.kinds import TagKind
from ..._model.tags import Alert, TagInfo
from ..._model.tasks import Done, Enroll, Release, Resync
from ..._protocol import recovery
from ..._protocol.apdu import Ins, Terminal
from ..._protocol.profile import Profile, make_profile
from ..._protocol.record import new_record
from ..._protocol.state import MAX_FIRST_SESSION, initialize
from ..._site import Site
from ..._store.vault import UnsealError
from ..._store.vectors import Slot
from ..admin import (
    WAS_DEAD,
    Desk,
    check_enrollable,
    confirm_dead_copy,
    drift,
    owner,
    passer_by,
    resynced,
    wrong_tag,
)
from ..rollback import next_generation, recoverable, reserve
from .moments import Known, Moments
from .search import Greeting, Identified, Search, recovery_key


class SmartAdmin:
    """One exchange with the tag on the reader."""

    def __init__(self, desk: Desk, moments: Moments, terminal: Terminal) -> None:
        self._desk = desk
        self._site = desk.site
        self._moments = moments
        self._terminal = terminal
        self._greeting = Greeting(terminal)

    def enroll(self, task: Enroll) -> Done:
        site, before = self._site, None
        owner(site, task, None)
        if blank := self._greeting.open(recovery.BLANK_KEY):
            channel = blank[0]
            check_enrollable(site, task, None)
        elif met := Search(site, self._greeting).finish():
            channel, before = met.channel, site.tags.lookup(met.tag_id)
            dead = bool(before and met.generation < before.generation)
            check_enrollable(site, task, before, dead=dead)
        else:
            raise TagwardError(
                "This tag belongs to another site, so nothing was changed. "
                "Release it there, or use a blank tag."
            )
        profile = task.profile or make_profile()
        with site.db.write():
            tag = reserve(site, TagKind.SMART)
            site.tags.update(tag.id, offered_generation=1)
            personality = self._offer(tag, profile, 1, 1)
        site.witness.note_issued(tag.id, 1)
        self._install(channel, personality)
        with site.db.write():
            if before:
                self._desk.retire(before)
            _take_offer(site, tag.id, 1)
            return self._desk.enrolled(task, tag, f"A smart tag with the {profile.name} profile.")

    def resync(self, task: Resync) -> Done:
        tag = self._site.tags.in_use(task.tag_id)
        return self._resync(tag, self._identify(tag, task), task.profile, Reason.RESYNCED)

    def recover(self, tag: TagInfo) -> None:
        """Resynchronize a tag in a recovery window. Raises unless it proves itself ahead."""
        if (met := Search(self._site, self._greeting, tag).finish()) is None:
            raise wrong_tag(tag)
        self._resync(tag, met, None, Reason.RECOVERED)

    def release(self, task: Release) -> Done:
        tag = self._site.tags.get(task.tag_id)
        channel = self._identify(tag, task).channel
        # Revoked first: if the receipt is lost, a blank tag can no longer show which it was.
        self._desk.revoke(tag)
        self._install(channel, None)
        return self._desk.released(tag)

    def _resync(
        self, tag: TagInfo, met: Identified, profile: Profile | None, reason: Reason
    ) -> Done:
        site, desk = self._site, self._desk
        with site.db.write():
            tag = site.tags.in_use(tag.id)
            ahead = (met.generation, met.session) > (tag.generation, tag.session)
            if reason is Reason.RECOVERED and not (ahead and recoverable(site, tag)):
                raise TagwardError("The recovery window does not take this tag.")
            if tag.generation < met.generation == tag.offered_generation:
                note = "It had been interrupted, and the tag turned out to hold its new secret."
                tag = settle_resync(desk, self._moments, tag, note)
            finding = self._finding(tag, met)
            if profile and profile != tag.profile:
                finding += f" Its profile is now {profile.name}."
            # Session numbers are never used twice, unless the tag claims an absurd one.
            claimed = met.session if met.session < MAX_FIRST_SESSION // 2 else 0
            generation = next_generation(site, tag, met.generation)
            desk.note_attempt(reason, tag, generation)
            personality = self._offer(
                tag, profile or tag.profile or make_profile(), max(tag.session, claimed), generation
            )
        site.witness.note_issued(tag.id, generation)
        self._install(met.channel, personality)
        with site.db.write():
            tag = site.tags.get(tag.id)
            if tag.offered_generation != generation:
                raise TagwardError("Another resync of this tag began meanwhile. Try again.")
            if tag.generation != generation:
                self._moments.moves_on(tag.id, Known(tag.generation, 0))
                _take_offer(site, tag.id, generation)
            desk.note_resync(reason, tag, finding)
        return resynced(tag, finding)

    def _finding(self, tag: TagInfo, met: Identified) -> str:
        if met.generation < tag.generation:
            return WAS_DEAD
        with suppress(UnsealError):
            record = self._site.vectors.record(Slot(tag.id))
            unconfirmed = record and record.past and not record.past[0].left
            if unconfirmed and met.session == tag.session - 1 and tag.alert is not Alert.COPIED:
                return (
                    "It was 1 tap behind the site. Either it missed the door's last reply, or "
                    "someone else made its last tap: ask the holder."
                )
        return drift(met.session - tag.session)

    def _offer(
        self, tag: TagInfo, profile: Profile, session: int, generation: int
    ) -> recovery.Personality:
        profile.check_for_site()
        state, slot = initialize(profile, os.urandom, session), Slot(tag.id, offered=True)
        self._site.vectors.clear(slot)
        self._site.vectors.save(slot, new_record(state), None)
        return recovery.Personality(recovery_key(self._site, tag.id, generation), state)

    def _install(self, channel: recovery.Channel, given: recovery.Personality | None) -> None:
        receipt = self._terminal.call(Ins.INSTALL, recovery.install(channel, given)).data
        if not recovery.installed(channel, receipt):
            raise TagwardError("The tag did not confirm that it stored its secret. Try again.")

    def _identify(self, tag: TagInfo, task: Resync | Release) -> Identified:
        if self._greeting.open(recovery.BLANK_KEY):
            raise wrong_tag(tag, "it is blank")
        met = Search(self._site, self._greeting, tag).finish()
        if met is None:
            other = Search(self._site, self._greeting).finish(while_hopeful=True)
            raise passer_by(tag, self._site.tags.lookup(other.tag_id) if other else None)
        if met.generation < tag.generation:
            confirm_dead_copy(tag, task)
        return met


def settle_resync(desk: Desk, moments: Moments, tag: TagInfo, note: str) -> TagInfo:
    """Complete a resync whose receipt never came, now that the tag has shown its new secret."""
    moments.moves_on(tag.id, Known(tag.generation, 0))
    if _take_offer(desk.site, tag.id, tag.offered_generation):
        by_window = tag.claimable is not None
        desk.note_resync(Reason.RECOVERED if by_window else Reason.RESYNCED, tag, note)
    return desk.site.tags.get(tag.id)


def _take_offer(site: Site, tag_id: int, generation: int) -> bool:
    record = site.vectors.record(Slot(tag_id, offered=True))
    if record is None:
        return False
    site.vectors.forget(tag_id)
    site.vectors.save(Slot(tag_id), record, None)
    state = record.state
    site.tags.update(
        tag_id,
        generation=generation,
        session=state.session,
        profile=state.profile.encoded,
        alert=None,
        recoverable=False,
    )
    return True
