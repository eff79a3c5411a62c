"""Barring a person."""

from tagward.core._model.events import Reason
from tests.support.cli import refusal, run, run_json
from tests.support.upkeep import tamper


def test_a_bar_stops_every_tag_at_once_and_is_undone_whole(site, door):
    second = door.enroll(name="smart")[1]
    run("tag", "suspend", 5)
    before = run_json("person", "list"), run_json("tag", "list")
    for _ in range(2):
        run("person", "bar", "smart", "memory")
    assert [e["reason"] for e in run_json("events", "--search", "barred")] == [
        "Barred the person."
    ] * 2
    assert run_json("person", "show", "smart")["barred"]
    assert run_json("explain", "--person", "smart", "--door", "Counter")["code"] == "barred"
    assert "no person" in refusal("person", "unbar", "smart", "Nobody")
    run("person", "unbar", "smart", "memory")
    assert (run_json("person", "list"), run_json("tag", "list")) == before
    run("tag", "resume", 5)
    run("person", "bar", "smart", "memory")
    later = door.enroll(name="smart")[1]
    codes = [door.tap(tag) for tag in (second, later, *door.tags[:3])]
    assert codes == [*[Reason.BARRED] * 4, Reason.GRANTED]
    run("person", "unbar", "smart")
    assert door.tap(second) is Reason.GRANTED


def test_an_import_lifts_no_bar_and_an_export_lets_nobody_in_elsewhere(site, door, tmp_path):
    run("person", "bar", "smart")
    before = run_json("person", "list")
    (hr := tmp_path / "hr.csv").write_text("Name,Group,Active\nsmart,All doors,yes\n")
    for name in ("people.csv", "people.json"):
        run("person", "export", tmp_path / name)
        for file in (hr, tmp_path / name):
            run("person", "import", file)
            assert run_json("person", "list") == before
        other = "--site", tmp_path / f"site of {name}"
        run(*other, "init")
        run(*other, "person", "import", tmp_path / name)
        assert [p["name"] for p in run_json(*other, "person", "list") if not p["groups"]] == [
            "smart"
        ]


def test_check_notices_a_bar_that_was_edited_away(site, door):
    run("person", "bar", "smart", "memory")
    run("person", "erase", "memory", "--yes")
    run("check")
    tamper(site, "DELETE FROM bars")
    assert "“smart” is not barred" in run("check", status=1).output
    run("person", "bar", "smart")
    run("check")
