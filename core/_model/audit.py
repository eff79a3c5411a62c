"""Wording a change for the log and a restore's report, with each field's old and new value."""

from collections.abc import Iterable

from .doors import DEVICES, DoorSetup
from .names import quoted
from .people import FIELDS, Details, Person
from .tags import Status

Fields = dict[str, object]
"""Values, by the words for them."""

# `check` and a restore look for these words in the log, which has held them since format 1.
ERASED = "Erased the person and their tags."
ACKNOWLEDGED = "Acknowledged alarm "
TAG_STATES = {
    Status.ACTIVE: "Resumed the tag.",
    Status.SUSPENDED: "Suspended the tag.",
    Status.REVOKED: "Revoked the tag.",
}
BARS = {True: "Barred the person.", False: "Lifted the person's bar."}
GENERATION = " It now holds secret number "


def differences(old: Fields | None, new: Fields) -> str:
    """List what differs, like `last day none → 2027-03-31`. With no `old`, list what is set."""
    if old is None:
        return "; ".join(f"{name} {_shown(value)}" for name, value in new.items() if value)
    changed = (name for name in new if old[name] != new[name])
    return "; ".join(f"{name} {_shown(old[name])} → {_shown(new[name])}" for name in changed)


def sentence(what: str, *details: str) -> str:
    listed = "; ".join(filter(None, details))
    return f"{what}: {listed}." if listed else f"{what}."


def access_fields(groups: Iterable[str], details: Details) -> Fields:
    return {"groups": ", ".join(groups), **_fields(details, personal=False)}


def personal_fields(details: Details) -> Fields:
    return _fields(details, personal=True)


def _fields(details: Details, *, personal: bool) -> Fields:
    return {f.words: f.shown(getattr(details, f.name)) for f in FIELDS if f.personal is personal}


def door_fields(setup: DoorSetup, unlock_schedule: str | None) -> Fields:
    return {
        "name": setup.name and quoted(setup.name),
        **{words: getattr(setup, name) for name, (_, words) in DEVICES.items()},
        "lock's password": setup.lock_password and f"sealed as …{setup.lock_password[-4:]}",
        "unlock time": f"{setup.unlock_seconds:g} s",
        "free exit": setup.free_exit,
        "relock on closing": setup.relock_on_close,
        "held-open alarm": f"{setup.held_open_seconds:g} s",
        "takes": setup.accept.text.lower(),
        "unlock schedule": unlock_schedule,
    }


def person_change(old: Person | None, new: Person, how: str = "") -> tuple[str, str]:
    """Describe a change for the log in two parts: one that stays, one that an erasure removes."""

    def access(person: Person) -> Fields:
        return access_fields(person.groups, person.details)

    before = personal_fields(old.details if old else Details(new.name))
    after = personal_fields(new.details)
    named = ", ".join(name for name in after if before[name] != after[name])
    what = f"{'Changed' if old else 'Added'} the person{how}"
    lasting = sentence(what, differences(access(old) if old else None, access(new)), named)
    return lasting, sentence("In full", differences(before, after)) if old and named else ""


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value or "none")
