"""Adding, changing and removing doors. No port is opened: a device may be plugged in later."""

from dataclasses import replace
from typing import Any

from ...core._model.audit import Fields, differences, door_fields, sentence
from ...core._model.doors import DEVICES, Door, DoorSetup
from ...core._model.errors import TagwardError, Topic
from ...core._model.names import name_key, quoted
from ...core._model.visits import visitors_name
from ...core._site import Site
from ...devices._registry import lock_address, stable_name
from .actor import Actor
from .groups import edit_group
from .hardware import check_wiring

_LONGEST_PASSWORD = 200


def add_door(actor: Actor, setup: DoorSetup, password: str | None = None) -> Door:
    """Add a door. `password` is its lock's, and is stored sealed."""
    site, setup = actor.site, replace(setup, **_with_stable_names(vars(setup)))
    with site.db.write():
        door = site.doors.add(replace(setup, lock_password=_sealed(site, setup, password)))
        check_wiring(site, door)
        _log(actor, "Added", door, differences(None, _fields(actor, door) | {"name": None}))
    site.wiring.save()
    return door


def edit_door(actor: Actor, door_id: int, password: str | None = None, **changes: Any) -> Door:
    """Change these fields of a door's `DoorSetup`. An empty `password` removes the lock's.

    So does moving the lock to another host, which must not learn it.
    """
    site, changes = actor.site, _with_stable_names(changes)
    with site.db.write():
        old = site.doors.get(door_id)
        setup = replace(old.setup, **changes)
        if password is not None or _host(setup) != _host(old.setup):
            setup = replace(setup, lock_password=_sealed(site, setup, password))
        new = site.doors.edit(door_id, setup)
        check_wiring(site, new)
        if new.setup != old.setup:
            _log(actor, "Changed", old, differences(_fields(actor, old), _fields(actor, new)))
            _rename_visitors_group(actor, old, new)
    site.wiring.save()
    return new


def _rename_visitors_group(actor: Actor, old: Door, new: Door) -> None:
    groups = {name_key(group.name): group for group in actor.site.groups.all()}
    group, name = groups.get(name_key(visitors_name(old.name))), visitors_name(new.name)
    if group and groups.get(name_key(name), group) is group:
        edit_group(actor, group.id, name=name)


def remove_door(actor: Actor, door_id: int) -> Door:
    site = actor.site
    door = site.doors.get(door_id)
    text = "It locks, and no tag opens it any more. Groups lose it. Its events stay in the log."
    if door.setup.evacuation_input or door.setup.lockdown_input:
        text += " Its evacuation or lockdown input stops working, for the whole site."
    if site.evacuating:
        text += " It locks although there is an evacuation."
    actor.confirm(Topic.REMOVE, f"Remove {door.name}?", text, "Remove")
    with site.db.write():
        old = site.doors.get(door_id)
        site.doors.remove(door_id)
        _log(actor, "Removed", old, differences(None, _fields(actor, old) | {"name": None}))
    site.wiring.save()
    return old


def _host(setup: DoorSetup) -> str | None:
    """Name the host of a lock that can have a password."""
    address = lock_address(setup.lock) if setup.lock else None
    return address.claim.place if address and address.driver.takes_password else None


def _sealed(site: Site, setup: DoorSetup, password: str | None) -> str | None:
    if not password:
        return None
    if (host := _host(setup)) is None:
        raise TagwardError("This door's lock takes no password.")
    if len(password) > _LONGEST_PASSWORD or not password.isprintable():
        raise TagwardError(
            f"A lock's password is one line of up to {_LONGEST_PASSWORD} characters."
        )
    return site.vault.seal_password(password, host)


def _with_stable_names(fields: dict[str, Any]) -> dict[str, Any]:
    urls = {name: url for name, url in fields.items() if name in DEVICES and url}
    return fields | {name: stable_name(url.strip()) for name, url in urls.items()}


def _fields(actor: Actor, door: Door) -> Fields:
    return door_fields(door.setup, actor.site.schedules.name_of(door.setup.unlock_schedule_id))


def _log(actor: Actor, verb: str, door: Door, details: str) -> None:
    what = sentence(f"{verb} the door {quoted(door.name)}", details)
    actor.site.log.change(actor.name, what, door_id=door.id)
