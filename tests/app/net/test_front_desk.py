"""The front desk in Chromium, on a desk and at a phone's size."""

import re
from importlib.resources import files

import pytest

from tagward.app._actions.pictures import set_photo
from tagward.app._window.widgets import theme
from tagward.core._model.events import Entry, Reason
from tests.support.acting import acting
from tests.support.browser import DESKTOP, PHONE, chromium, log_in
from tests.support.cli import run, run_json
from tests.support.network import MARKUP, Receiver
from tests.support.pictures import picture
from tests.support.rig import pulses, wait_until

slow = pytest.mark.slow


@pytest.fixture
def visit(api):
    """Opens the page as a new operator. Afterwards, no page may have failed or looked elsewhere."""
    troubles = []

    def visit(role, screen=DESKTOP):
        run("operator", "add", name := f"Operator {len(browser.contexts)}", "--role", role)
        page = browser.new_context(**screen).new_page()
        page.on("pageerror", troubles.append)
        page.on("dialog", troubles.append)
        page.on("console", lambda line: "Policy" in line.text and troubles.append(line.text))
        page.on("request", lambda each: api.url in each.url or troubles.append(each.url))
        page.goto(api.url)
        log_in(page, name)
        sees(page, "My site")
        return page

    with chromium() as browser:
        yield visit
    assert troubles == []


def sees(page, text):
    page.get_by_text(text).filter(visible=True).first.wait_for()


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


@slow
@pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_reception_watches_taps_works_a_door_and_acknowledges(rig, site, door, visit, screen):
    run("door", "edit", "Front door", "--name", MARKUP)
    tag, page = rig.enroll(MARKUP + "W" * 100)[1], visit("reception", screen)
    set_photo(acting(site), 1, picture())
    rig.tap(tag)
    page.locator("#latest.good img.face").wait_for()
    assert page.locator("#latest h2").inner_text() == MARKUP + "W" * 100
    wait_until(lambda: page.locator("img.face").evaluate("photo => photo.naturalWidth"))
    click(page, f"Unlock {MARKUP}")
    sees(page, "is unlocked for")
    assert pulses(door.relay) == 2
    click(page, f"Hold {MARKUP}")
    click(page, "Hold")
    sees(page, "Unlocked until")
    click(page, f"Lock {MARKUP}")
    sees(page, "Online, locked")
    site.log.append(Entry(Reason.UNLOCK_FAILED, 1, about=rig.events(kind="tap")[-1].id))
    page.locator("#latest.bad").wait_for()
    assert fits(page)
    click(page, "Acknowledge")
    page.locator(".alarm").wait_for(state="detached")
    click(page, "Lock down…")
    click(page, "Lock down")
    sees(page, "The site is in lockdown")
    click(page, f"Unlock {MARKUP}")
    sees(page, "Only an administrator at the site's computer can do this")
    run("person", "erase", MARKUP + "W" * 100, "--yes")
    sees(page, "(erased person)")
    page.locator("img.face").wait_for(state="detached")
    click(page, "Log out")
    sees(page, "Log in")
    assert site.db.value("SELECT count(*) FROM logins") == 0


@slow
def test_two_phones_share_a_roll_call_and_a_tick_outlasts_an_outage(rig, door, visit):
    for name in ("Ada", "Zoë"):
        rig.tap(rig.enroll(name)[1])
    one, other = pages = [visit("reception", PHONE) for _ in range(2)]
    for page in pages:
        page.get_by_role("link", name="Roll call").tap()
        sees(page, "2 of 2 missing")
    one.get_by_role("checkbox", name="Ada").tap()
    sees(other, "1 of 2 missing")
    rig.stop()
    sees(other, "No connection")
    other.get_by_label("Find a name").fill("zoe")
    other.get_by_role("checkbox").tap()
    sees(other, "Not sent yet")
    rig.serve()
    sees(one, "All 2 ticked off")
    assert [each["accounted_for"] for each in run_json("rollcall")] == [True, True]
    assert fits(one)
    click(one, "Start over…")
    click(one, "Start over")
    sees(other, "2 of 2 missing")
    rig.stop()
    other.get_by_role("checkbox").tap()
    sees(other, "Not sent yet")
    run("evacuate", "on")
    rig.serve()
    sees(other, "has started over")
    sees(other, "2 of 2 missing")


@slow
def test_the_page_follows_the_role_and_ends_with_the_operator(rig, site, door, visit):
    tag, page = rig.enroll()[1], visit("viewer")
    sees(page, "Online, locked")
    assert page.get_by_role("button").all_inner_texts() == ["Log out"]
    run("operator", "edit", "Operator 0", "--role", "manager")
    page.get_by_role("link", name="People").click()
    click(page, "Bar Ada")
    sees(page, "Barred")
    assert rig.tap(tag) is Reason.BARRED
    click(page, "Edit Ada")
    page.get_by_label("Access until").fill("whenever")
    run("person", "edit", "Ada", "--phone", "+44 1")
    click(page, "Save")
    page.locator("dialog .notice").wait_for()
    page.get_by_label("Access until").fill("2099-01-31")
    click(page, "Save")
    sees(page, "until 2099-01-31")
    click(page, "Add…")
    page.get_by_role("textbox", name="Name").fill("Ben")
    page.get_by_label("All doors").check()
    click(page, "Save")
    sees(page, "Ben")
    people = [(each["phone"], each["groups"]) for each in run_json("person", "list")]
    assert people == [("+44 1", ["All doors"]), (None, ["All doors"])]
    run("operator", "remove", "Operator 0")
    sees(page, "Your login has ended")
    assert "Ada" not in page.content()
    log_in(page, "Operator 0")
    sees(page, "is wrong")


@slow
def test_another_sites_page_cannot_act_through_the_browser(door, api, visit):
    other = visit("reception").context.new_page()
    with Receiver() as elsewhere:
        other.goto(elsewhere.url)
        status = other.evaluate(
            """async (url) => {
                await fetch(url, {method: "POST", mode: "no-cors", credentials: "include"})
                    .catch(() => {});
                return localStorage.length;
            }""",
            f"{api.url}api/v1/doors/Front door/unlock",
        )
    assert (status, pulses(door.relay)) == (0, 0)


def test_its_colours_are_the_windows():
    style = (files("tagward.resources") / "desk" / "desk.css").read_text()
    found = {}
    for name, colour in re.findall(r"--([\w-]+): (#\w+);", style):
        found.setdefault(name.replace("-", "_"), []).append(colour)
    assert len(found) > 15
    assert found == {name: list(theme._COLOURS[name]) for name in found}
