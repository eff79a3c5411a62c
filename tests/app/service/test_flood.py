import pytest

from tagward.app._demo import attacks
from tagward.app._service.flood import BURST, Flood
from tagward.core._model.events import Kind, Reason
from tagward.core._model.tags import Status


class Door:
    def __init__(self):
        self.now, self.logged, self.admitted = 0.0, [], 0
        self.flood = Flood(1, self.logged.append, lambda: self.now)

    def refuse(self, seconds=1.0, reason=Reason.UNKNOWN, tag_id=None):
        self.now += seconds
        self.admitted += (admitted := self.flood.admit(reason, tag_id))
        self.flood.summarize()
        return admitted


def test_a_day_long_flood_writes_little_and_counts_every_tap():
    door = Door()
    for _ in range(86_400):
        door.refuse()
    door.flood.summarize(at_once=True)
    summaries = [entry.detail for entry in door.logged if entry.reason is Reason.FLOOD_SUMMARY]
    counted = sum(int(detail.split()[0].replace(",", "")) for detail in summaries)
    assert door.admitted + counted == 86_400
    assert door.admitted + len(door.logged) < 1_600
    assert [entry.reason for entry in door.logged].count(Reason.FLOOD) == 1


def test_a_flood_does_not_hide_that_a_known_tag_was_tried():
    door = Door()
    while door.refuse(0):
        pass
    assert [door.refuse(0, Reason.REVOKED, 7) for _ in range(2)] == [True, False]


def test_a_busy_door_with_some_refusals_is_no_flood():
    door = Door()
    for _ in range(1000):
        door.flood.opened()
        assert door.refuse()


@pytest.mark.slow
def test_a_flood_at_a_real_door_suspends_nobody_and_lets_the_holder_in(rig):
    front, back = rig.door(), rig.door("Back door")
    rig.serve()
    tag_id, tag = rig.enroll()
    skimmed = attacks.skimmed(tag)
    while rig.tap(skimmed):
        pass
    assert len(rig.codes()) <= BURST + 2
    assert (rig.tap(tag, back), rig.tap(tag, front)) == (Reason.GRANTED, Reason.GRANTED)
    assert rig.site.tags.get(tag_id).status is Status.ACTIVE
    rig.stop()
    assert rig.codes(Kind.ALARM) == [Reason.FLOOD]
    assert rig.events(text="not logged one by one")[0].reason.endswith("1 × invalid.")
