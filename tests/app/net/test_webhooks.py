"""Webhooks, checked with the verifier of the Standard Webhooks project."""

import json
import ssl

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tagward.app._actions.people import erase_people
from tagward.core._model.events import Entry, Reason
from tagward.core._system.certificates import make_certificate
from tagward.core._system.net_notes import NetNotes
from tagward.devices import _webhook
from tests.support.acting import acting
from tests.support.cli import refusal, run, run_json
from tests.support.network import MARKUP, Receiver, condition
from tests.support.rig import wait_until


def caught_up(receiver, site):
    wait_until(lambda: site.history.last_id() in [each.get("id") for each in receiver.events()])


def test_every_later_event_comes_signed_and_in_order_over_an_outage_and_a_restart(
    rig, site, door, receiver
):
    before = site.history.last_id()
    secret = run_json("webhook", "add", receiver.url)["secret"]
    tag = rig.enroll(MARKUP)[1]
    caught_up(receiver, site)
    receiver.status = 500
    assert rig.tap(tag) is Reason.GRANTED
    wait_until(lambda: condition("webhook", "list") == "failing")
    assert "500" in run("webhook", "list").stdout
    rig.stop()
    assert condition("webhook", "list") == "waiting"
    run("person", "add", "While it is stopped")
    receiver.status = 200
    rig.serve()
    caught_up(receiver, site)
    wait_until(lambda: condition("webhook", "list") == "working")
    rig.stop()
    assert receiver.events() == [e for e in run_json("events") if e["id"] > before]
    for headers, body in receiver.tried:
        Webhook(secret).verify(body, headers)
    with pytest.raises(WebhookVerificationError):
        Webhook(secret).verify(body + b" ", headers)
    ids = [headers["webhook-id"] for headers, _ in receiver.tried]
    assert len(ids) > len(set(ids)) == len(receiver.taken)


def test_an_open_that_is_taken_back_is_sent_again(site, door, receiver):
    run("webhook", "add", receiver.url)
    opened = site.log.append(Entry(Reason.GRANTED, 1))
    caught_up(receiver, site)
    site.log.append(Entry(Reason.UNLOCK_FAILED, 1, about=opened))
    caught_up(receiver, site)
    messages = [json.loads(body) for _, body in receiver.taken[-3:]]
    assert [(m["type"], m["data"]["id"], m["data"]["decision"]) for m in messages] == [
        ("event", opened, "Open"),
        ("correction", opened, "DoNotOpen"),
        ("event", opened + 1, None),
    ]
    assert messages[2]["data"]["corrects"] == opened
    assert len({headers["webhook-id"] for headers, _ in receiver.taken[-3:]}) == 3


def test_one_that_hangs_holds_up_no_other_and_can_be_moved(rig, site, door, receiver, monkeypatch):
    monkeypatch.setattr(_webhook, "PATIENCE", 0.5)
    with Receiver() as stuck:
        stuck.status = None
        secret = run_json("webhook", "add", stuck.url)["secret"]
        run("webhook", "add", receiver.url)
        assert rig.tap(rig.enroll("Gone Soon")[1]) is Reason.GRANTED
        caught_up(receiver, site)
        wait_until(lambda: "did not answer" in run("webhook", "list").stdout)
        assert "already" in refusal("webhook", "edit", 1, "--url", receiver.url)
        erase_people(acting(site), [1])
        with Receiver() as moved:
            run("webhook", "edit", 1, "--url", moved.url)
            caught_up(moved, site)
    assert "granted" in [event["code"] for event in moved.events()]
    assert "Gone Soon" not in str(moved.taken)
    Webhook(secret).verify(*reversed(moved.taken[0]))
    run("webhook", "remove", 2)
    wait_until(lambda: 2 not in NetNotes(site.folder).read())


@pytest.mark.parametrize("mishap", ["lost", "garbled", "ahead of the log"])
def test_a_bad_note_of_its_place_repeats_events_and_skips_none(rig, site, door, receiver, mishap):
    run("webhook", "add", receiver.url)
    rig.enroll()
    caught_up(receiver, site)
    rig.stop()
    notes, stopped = NetNotes(site.folder), site.history.last_id()
    if mishap == "ahead of the log":
        notes.write({1: notes.read()[1]._replace(after=stopped + 2)})
    else:
        (site.folder / "network.json").write_text("" if mishap == "lost" else '{"version": 1}')
    for name in "ABC":
        run("person", "add", name)
    rig.serve()
    caught_up(receiver, site)
    assert {event["person"] for event in receiver.events()} >= set("ABC")


def test_a_test_follows_no_redirect_and_trusts_no_stranger(site, receiver, tmp_path, monkeypatch):
    run("webhook", "add", receiver.url)
    assert "took the test" in run("webhook", "test").stdout
    receiver.status = 307
    assert "redirects" in refusal("webhook", "test", 1)
    assert len(receiver.tried) == 2
    certificate, context = make_certificate(["127.0.0.1"]), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    certificate.load_into(context)
    with Receiver(context) as secure:
        run("webhook", "add", secure.url)
        assert "not trusted" in refusal("webhook", "test", 2)
        (trusted := tmp_path / "trusted.pem").write_text(certificate.chain)
        monkeypatch.setenv("SSL_CERT_FILE", str(trusted))
        run("webhook", "test", 2)
        assert len(secure.taken) == 1
