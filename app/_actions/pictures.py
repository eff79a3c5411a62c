"""People's photos, and floor plans. A picture is a file, or the bytes of one."""

from pathlib import Path

from ...core._model.audit import differences, sentence
from ...core._model.errors import TagwardError, Topic
from ...core._model.names import quoted
from ...core._model.plans import FloorPlan
from ...core._transfer.pictures import PHOTO_SIDE, PLAN_SIDE, read_picture, redrawn
from .actor import Actor

Picture = Path | bytes


def set_photo(actor: Actor, person_id: int, picture: Picture) -> None:
    site, jpeg = actor.site, _jpeg(picture, PHOTO_SIDE)
    with site.db.write():
        had = site.photos.get(site.people.get(person_id).id)
        site.photos.put(person_id, jpeg)
        what = f"{'Replaced' if had else 'Added'} the person's photo."
        site.log.change(actor.name, what, person_id=person_id)
    site.db.scrub()


def remove_photo(actor: Actor, person_id: int) -> None:
    site = actor.site
    person = site.people.get(person_id)
    if not site.photos.get(person_id):
        raise TagwardError(f"{person.name} has no photo.")
    text = "It is deleted from the site. Earlier backups still hold it."
    actor.confirm(Topic.REMOVE, f"Remove the photo of {person.name}?", text, "Remove")
    with site.db.write():
        site.photos.put(person_id, None)
        site.log.change(actor.name, "Removed the person's photo.", person_id=person_id)
    site.db.scrub()


def add_plan(actor: Actor, name: str, picture: Picture) -> FloorPlan:
    site, jpeg = actor.site, _jpeg(picture, PLAN_SIDE)
    with site.db.write():
        plan = site.plans.add(name, jpeg)
        site.log.change(actor.name, f"Added the floor plan {quoted(plan.name)}.")
    return plan


def edit_plan(
    actor: Actor, plan_id: int, *, name: str | None = None, picture: Picture | None = None
) -> FloorPlan:
    """Rename a plan, or give it another picture. Its doors keep their places."""
    site, jpeg = actor.site, None if picture is None else _jpeg(picture, PLAN_SIDE)
    with site.db.write():
        old = site.plans.get(plan_id)
        site.plans.rename(plan_id, old.name if name is None else name)
        if jpeg:
            site.plans.redraw(plan_id, jpeg)
        new = site.plans.get(plan_id)
        renamed = differences({"name": quoted(old.name)}, {"name": quoted(new.name)})
        if new != old:
            what = f"Changed the floor plan {quoted(old.name)}"
            site.log.change(actor.name, sentence(what, renamed, "a new picture" if jpeg else ""))
    return new


def remove_plan(actor: Actor, plan_id: int) -> None:
    site = actor.site
    name = site.plans.get(plan_id).name
    text = "Its picture is deleted. The doors on it work as before."
    actor.confirm(Topic.REMOVE, f"Remove the floor plan {name}?", text, "Remove")
    with site.db.write():
        site.plans.remove(site.plans.get(plan_id).id)
        site.log.change(actor.name, f"Removed the floor plan {quoted(name)}.")


def place_door(actor: Actor, door_id: int, plan_id: int, at: tuple[float, float] | None) -> None:
    """Put a door on a plan, and so off any other. With no place, take it off this one."""
    site = actor.site
    with site.db.write():
        plan, door = site.plans.get(plan_id), site.doors.get(door_id)
        if at:
            site.plans.place(door.id, plan.id, *(min(max(each, 0.0), 1.0) for each in at))
        elif door.id in plan.places:
            site.plans.take_off(door.id)
        else:
            return
        how = (
            "Took the door off"
            if not at
            else "Moved the door on"
            if door.id in plan.places
            else "Put the door on"
        )
        site.log.change(actor.name, f"{how} the floor plan {quoted(plan.name)}.", door_id=door.id)


def _jpeg(picture: Picture, side: int) -> bytes:
    return redrawn(read_picture(picture) if isinstance(picture, Path) else picture, side)
