"""What a backup and a restore do with bars, loans, photos and floor plans."""

from datetime import date

import pytest

from tagward.app._actions.people import add_person, bar_people
from tagward.app._actions.pictures import add_plan, place_door, remove_photo, set_photo
from tagward.app._actions.visitors import hand_back, loan
from tagward.core._model.events import Reason
from tagward.core._model.people import Details
from tests.support.acting import acting
from tests.support.pictures import picture
from tests.support.upkeep import KINDS, tamper, wreck


@pytest.mark.parametrize("mishap", [None, "edited", "wrecked"])
def test_a_bar_outlasts_a_restore_even_with_regrant(site, door, back_up, restore, mishap):
    tags = [door.enroll(name=name)[1] for name in ("Ada", "Ben")]
    bar_people(acting(site), [2])
    back_up()
    bar_people(acting(site), [1])
    bar_people(acting(site), [2], barred=False)
    if mishap == "edited":
        tamper(site, "DELETE FROM bars")
    elif mishap:
        wreck(site, "bars")
    restored = restore(regrant=True)
    assert door.tap(tags[0]) is Reason.BARRED
    assert door.tap(tags[1]) is (Reason.BARRED if mishap == "wrecked" else Reason.GRANTED)
    assert mishap or "“Ada” stays barred." in restored.carried


def test_a_bar_keeps_someone_whom_the_backup_lacks(site, door, back_up, restore):
    back_up()
    bar_people(acting(site), [add_person(acting(site), Details("Mal")).id])
    restore()
    assert door.site.people.find("Mal").barred


def test_a_second_visit_goes_on_through_a_restore(site, door, back_up, restore):
    tag, task = KINDS["smart"](), loan(acting(site), "Cy", None, [door.door_id], date(2999, 1, 1))
    hand_back(acting(site), [door.perform(task, tag).tag_id])
    back_up()
    door.perform(task, tag)
    restore()
    assert door.tap(tag) is Reason.GRANTED


def test_a_restore_does_not_undo_a_hand_back_or_a_new_loan(site, door, back_up, restore):
    def lend(name):
        return door.perform(loan(acting(site), name, None, [door.door_id], date(2999, 1, 1)), tag)

    tag = KINDS["memory"]()
    first = lend("Cy").tag_id
    back_up()
    hand_back(acting(site), [first])
    lend("Dee")
    restore()
    assert [each.visitor for each in door.site.loans.out()] == ["Dee"]
    assert [bool(each.returned) for each in door.site.loans.past()] == [True]
    assert door.tap(tag) is Reason.GRANTED


def test_pictures_come_back_and_a_new_holder_keeps_theirs(site, door, back_up, restore, tmp_path):
    admin = acting(site)
    set_photo(admin, add_person(admin, Details("Ada")).id, picture())
    plan = add_plan(admin, "Ground", picture())
    place_door(admin, door.door_id, plan.id, (0.5, 0.5))
    photo, plans = site.photos.get(1), site.plans.all()
    back_up()
    remove_photo(admin, 1)
    place_door(admin, door.door_id, plan.id, None)
    door.enroll(name="Ben")
    set_photo(admin, 2, picture(colour="blue"))
    bens = site.photos.get(2)
    assert restore().rolled_back == (
        "The photo of “Ada” is the earlier one again.",
        "The floor plans, and the places of doors on them.",
    )
    assert [door.site.photos.get(1), door.site.photos.get(2)] == [photo, bens]
    restore(tmp_path / "new computer")
    assert (door.site.photos.get(1), door.site.plans.all()) == (photo, plans)
