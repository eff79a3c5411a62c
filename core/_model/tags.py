"""A tag as an administrator sees it, with none of its secrets."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

from .._protocol.profile import Profile, parameters_of
from .kinds import TagKind
from .names import card_text


class Status(StrEnum):
    ENROLLING = "enrolling"
    """Not finished: it has no person, and no list shows it."""
    ACTIVE = "active"
    SUSPENDED = "suspended"
    REVOKED = "revoked"
    RELEASED = "released"
    """Wiped, or enrolled again as another tag."""


IN_USE = (Status.ACTIVE, Status.SUSPENDED)


class Alert(StrEnum):
    """Why a tag needs a resynchronization."""

    COPIED = "copied"
    AHEAD = "ahead"
    BEHIND = "behind"
    """It missed the door's last reply, and its profile cannot repeat one."""
    DAMAGED = "damaged"
    DISPUTED = "disputed"
    """A second card claims to be it, with no proof. The one that is in step goes on working."""


@dataclass(frozen=True, kw_only=True)
class TagInfo:
    id: int
    person_id: int | None
    person: str | None
    kind: TagKind
    model: str | None
    uid: bytes | None
    profile: Profile | None
    """None for a tag that does not compute."""
    state: Status
    """What an administrator set. See `status`."""
    alert: Alert | None
    session: int
    """The number of the session to come."""
    generation: int
    offered_generation: int
    enrolled: datetime | None
    last_seen: datetime | None
    last_door: str | None
    recoverable: bool
    """Whether a restore may have left the site behind it, and it has not been in step since."""
    resynced: datetime | None = None
    claimable: int | None = None
    """Set if a recovery window chose this tag: any of this generation or later had a claim too."""
    key_version: int = 0
    """Of a secure card's keys."""
    lent_by: int | None = None
    """For a visitor's tag, the id of their host, or 0 if they have none."""
    returned: datetime | None = None
    """When a visitor handed it back."""
    place: Any = field(default=None, compare=False)
    """In a sorted list, the value that it was sorted by."""

    @property
    def last_in_step(self) -> float:
        """When the tag and the site last agreed, in seconds since 1970."""
        times = (self.enrolled, self.resynced, self.last_seen)
        return max((time.timestamp() for time in times if time), default=0)

    @property
    def status(self) -> Status:
        copied = self.state is Status.ACTIVE and self.alert is Alert.COPIED
        return Status.SUSPENDED if copied else self.state

    @property
    def has_rival(self) -> bool:
        return self.alert in (Alert.COPIED, Alert.DISPUTED)

    @property
    def in_use(self) -> bool:
        return self.state in IN_USE

    @property
    def profile_name(self) -> str:
        return self.profile.name if self.profile else self.kind.value

    def as_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "person": self.person,
            "kind": self.kind.value,
            "profile": self.profile_name,
            "status": self.status.value,
            "session": self.session,
            "needs_resync": self.alert and self.alert.value,
            "model": self.model,
            "uid": card_text(self.uid),
            "parameters": parameters_of(self.profile) if self.profile else {},
            "enrolled": self.enrolled and self.enrolled.isoformat(timespec="seconds"),
            "last_seen": self.last_seen and self.last_seen.isoformat(timespec="seconds"),
            "last_door": self.last_door,
        }


@dataclass(frozen=True)
class TagFilter:
    text: str = ""
    """What finds its person, or its own id or UID."""
    person_id: int | None = None
    status: Status | None = None
    needs_resync: bool = False


EVERY_TAG = TagFilter()


@dataclass(frozen=True)
class VectorView:
    keyentry: int
    """The entry that is the key of the next session, counted from 1."""
    entry_bits: int
    ages: tuple[int | None, ...]
    """For each entry, the sessions since one refreshed it: 0 is the last. None is as installed."""
    doubled: bool
    """Whether the door has a vector of its own, for mutual authentication."""
