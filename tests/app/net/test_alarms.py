"""Alarms by e-mail, at a real SMTP server, and by push."""

import json
import ssl

import pytest

from tagward.app._net import alarms
from tagward.core._model.errors import StoreError
from tagward.core._model.events import Entry, Reason
from tagward.core._protocol.options import Keyword
from tagward.core._system.certificates import make_certificate
from tagward.core._system.heartbeat import Heartbeat
from tests.support.cli import refusal, run, run_json
from tests.support.network import MARKUP, Mailbox, condition
from tests.support.rig import wait_until


@pytest.fixture
def mailbox():
    with Mailbox().running() as box:
        yield box


def test_duress_reaches_the_guard_with_names_as_text(rig, door, mailbox):
    run("site", "edit", "--name", "Works\u2028Bcc: spy@example.org")
    run("notify", "add", mailbox.url)
    tag = rig.enroll(MARKUP)[1]
    tag.keyword = Keyword.DURESS
    rig.tap(tag)
    (mail,) = wait_until(lambda: mailbox.mails)
    assert "Duress" in mail["Subject"]
    assert (mail["To"], mail["Bcc"]) == ("guard@example.org", None)
    assert f"Front door, {MARKUP}: Duress" in mailbox.texts()[0]
    assert not any(
        "<img" in p.get_content() for p in mail.walk() if p.get_content_subtype() == "html"
    )


def test_only_the_chosen_alarms_go_and_none_from_before(site, door, receiver):
    site.log.append(Entry(Reason.DURESS, 1))
    run("notify", "add", receiver.url.replace("http", "json"), "--except", "held_open")
    site.log.append(Entry(Reason.HELD_OPEN, 1))
    site.log.append(Entry(Reason.FORCED_OPEN, 1))
    ((_, body),) = wait_until(lambda: receiver.taken)
    assert json.loads(body)["title"] == "My site: The door was forced open. Front door"
    run("notify", "edit", 1, "--alarm", "flood", "--alarm", "duress")
    assert run_json("notify", "list")[0]["alarms"] == ["duress", "flood"]
    assert "at least one" in refusal("notify", "edit", 1, "--alarm", "flood", "--except", "flood")


def test_a_flood_is_bounded_holds_back_no_duress_and_loses_nothing(site, door, receiver):
    run("notify", "add", receiver.url.replace("http", "json"))
    for number in range(alarms.AT_ONCE):
        site.log.append(Entry(Reason.HELD_OPEN, 1))
        wait_until(lambda number=number: len(receiver.taken) > number)
    for _ in range(40):
        site.log.append(Entry(Reason.HELD_OPEN, 1))
        door.await_look()
    site.log.append(Entry(Reason.DURESS, 1))
    wait_until(lambda: b"Duress" in receiver.taken[-1][1])
    assert len(receiver.taken) == alarms.AT_ONCE + 1
    last = json.loads(receiver.taken[-1][1])
    assert last["title"].endswith("(and 40 other alarms)")
    assert "35 more like this" in last["message"]


def test_an_alarm_waits_for_a_server_that_is_down_also_over_a_restart(rig, site, door):
    mailbox = Mailbox()
    run("notify", "add", mailbox.url)
    assert "not taken" in refusal("notify", "test")
    site.log.append(Entry(Reason.FORCED_OPEN, 1))
    wait_until(lambda: condition("notify", "list") == "failing")
    rig.stop()
    with mailbox.running():
        rig.serve()
        wait_until(lambda: mailbox.mails and condition("notify", "list") == "working")
        rig.stop()
        rig.serve()
        run("notify", "test", 1)
        rig.stop()
    assert ["forced" in text for text in mailbox.texts()] == [True, False]


def test_a_dead_mailbox_is_named_and_floods_no_other(site, door, mailbox, monkeypatch):
    monkeypatch.setattr(alarms, "_FIRST_RETRY", 0.01)
    assert "%2F" in refusal("notify", "add", mailbox.url.replace("//", "//me:pass/word@"))
    run("notify", "add", f"{mailbox.url},gone@example.org")
    site.log.append(Entry(Reason.FORCED_OPEN, 1))
    wait_until(lambda: mailbox.bounced > 2)
    assert len(mailbox.mails) == 1
    problem = run_json("notify", "list")[0]["problem"]
    assert "To gone@example.org" in problem
    assert "No such user" in problem


def test_mail_goes_over_tls_only_to_a_server_that_is_trusted(site, tmp_path, monkeypatch):
    certificate, context = make_certificate(["127.0.0.1"]), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    certificate.load_into(context)
    with Mailbox().running(tls_context=context, require_starttls=True) as mailbox:
        run("notify", "add", mailbox.url.replace("mailto://", "mailtos://doors:hunter2@"))
        assert "certificate" in refusal("notify", "test")
        assert mailbox.logins == []
        (trusted := tmp_path / "trusted.pem").write_text(certificate.chain)
        monkeypatch.setenv("SSL_CERT_FILE", str(trusted))
        run("notify", "test")
    assert (len(mailbox.mails), mailbox.logins[0][1]) == (1, "hunter2")


def test_a_database_that_stays_unusable_is_told_of_once(rig, door, receiver, monkeypatch):
    monkeypatch.setattr(alarms, "STORE_PATIENCE", 0.3)
    run("notify", "add", receiver.url.replace("http", "json"))
    wait_until(lambda: condition("notify", "list") == "working")
    monkeypatch.setattr(Heartbeat, "problem", lambda _: StoreError("The disk is full."))
    wait_until(lambda: receiver.taken)
    rig.stop()
    assert [json.loads(body)["message"] for _, body in receiver.taken] == ["The disk is full."]
