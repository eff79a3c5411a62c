"""A `standard` tag and two doors, with nothing reliable between them.

All that is ever sent stays in the air, to arrive late, twice, at the other door, changed or never.
Either side may crash before or after a write, and keeps only the bytes that it wrote.
"""

from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import count
from random import Random
from unittest.mock import patch

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from tagward.core._lab.bench import Bench
from tagward.core._lab.shadow import Shadow
from tagward.core._protocol import applet, envelope, verifier
from tagward.core._protocol.apdu import Ins, Response, Status, Terminal
from tagward.core._protocol.messages import REJECTION
from tagward.core._protocol.options import Keyword, Mutual, Verdict
from tagward.core._protocol.profile import make_profile
from tagward.core._protocol.record import Moment, decode_record, encode_record
from tagward.core._protocol.state import State
from tagward.core._protocol.tag import Tag, answer
from tagward.core._protocol.tag_storage import Storage, decode_storage, encode_storage

doors = st.integers(0, 1)
ages = st.integers(0, 2) | st.integers(0, 30)
changes = st.just(frozenset()) | st.frozensets(st.integers(0, 1799), max_size=3)
throws = st.randoms(use_true_random=True)
crashes = st.sampled_from([None, None, None, "before writing", "after writing"])


class PowerLossError(Exception):
    pass


def pick(sent, age):
    return sent[-1 - age % len(sent)]


def change(data, bits):
    mask = sum({1 << bit % (8 * len(data)) for bit in bits}) if data else 0
    return (int.from_bytes(data) ^ mask).to_bytes(len(data))


class Site(RuleBasedStateMachine):
    @initialize(mutual=st.sampled_from([Mutual.BOTH, Mutual.TAG, Mutual.VERIFIER]), dice=throws)
    def enroll(self, mutual, dice):
        self.random = Random(1).randbytes
        self.bench = Bench(make_profile(mutual=mutual), self.random)
        self.flash = encode_storage(Storage(bytes(16), self.bench.tag))
        self.disk = encode_record(self.bench.record)
        self.challenges, self.messages = [bytes(16)], [b""]
        self.replies, self.proofs = [REJECTION], [b""]
        self.runs, self.opened, self.stolen = count(1), set(), []
        self.pads = {}
        self.underway = [self.sessions(0), self.sessions(1)]
        self.restart_tag()
        self.restart_verifier()
        self.doors_take_turns(dice)

    @property
    def tag(self):
        return decode_storage(self.flash).tag

    @property
    def record(self):
        return decode_record(self.disk)

    def now(self):
        return Moment(self.run, next(self.ticks))

    @contextmanager
    def watching_pads(self):
        """Notes what each pad covered, unless a crash kept it from being sent."""
        with patch.object(envelope, "seal", wraps=envelope.seal) as seal:
            yield
        for (_, prs, label, plaintext, m), _ in seal.call_args_list:
            first = self.pads.setdefault(prs.bits(label, m), plaintext)
            assert first == plaintext, "invariant 4: one pad covers two plaintexts"

    @rule()
    def restart_tag(self):
        self.applet = applet.TagApplet(decode_storage(self.flash), self.random, self.write_flash)
        Terminal(self.applet.process).select()

    def write_flash(self, storage):
        if self.crash != "before writing":
            self.flash = encode_storage(storage)
        if self.crash:
            raise PowerLossError

    def call_tag(self, ins, data, crash):
        self.crash = crash
        try:
            with self.watching_pads():
                return Terminal(self.applet.process).call(ins, data)
        except PowerLossError:
            self.restart_tag()
            return None

    @rule(age=ages, bits=changes, keyword=st.sampled_from(Keyword), crash=crashes)
    def tag_gets_challenge(self, age=0, bits=(), keyword=Keyword.OPEN, crash=None):
        self.applet.keyword = keyword
        challenge = change(pick(self.challenges, age), bits)
        if response := self.call_tag(Ins.CHALLENGE, challenge, crash):
            self.messages.append(response.data)

    @rule(age=ages, bits=changes, crash=crashes)
    def tag_gets_reply(self, age=0, bits=(), crash=None):
        before, reply = self.flash, change(pick(self.replies, age), bits)
        response = self.call_tag(Ins.REPLY, reply, crash)
        if response and response.status in (Status.OK, Status.ANOTHER_COMMAND):
            assert reply in self.replies, "a changed reply passed"
            self.proofs.append(response.data)
        elif response:
            assert self.flash == before, "invariant 3: a rejected reply changed the tag"
            assert response in (Response(Status.REJECTED), Response(Status.OUT_OF_TURN))

    @rule()
    def restart_verifier(self):
        self.run, self.ticks = next(self.runs), count()
        self.awaiting_message, self.awaiting_proof = {}, {}

    @rule(door=doors)
    def door_challenges(self, door):
        self.awaiting_message[door] = verifier.Challenge(self.random(16), self.now())
        self.challenges.append(self.awaiting_message[door].value)

    @rule(door=doors, age=ages, bits=changes, verdict=st.sampled_from(Verdict), crash=crashes)
    def door_gets_message(self, door, age=0, bits=(), verdict=Verdict.OPEN, crash=None):
        # A door would take one message for a challenge. Taking any number only tries more orders.
        if not (challenge := self.awaiting_message.get(door)):
            return
        record, message = self.record, change(pick(self.messages, age), bits)
        finding = verifier.examine(record, challenge, message)
        assert not isinstance(finding, verifier.Copy), "a recording proved a copy"
        assert message in self.messages or finding == verifier.Invalid(), "a changed message passed"
        if not isinstance(finding, verifier.Fresh | verifier.Repeat):
            assert record == self.record, "invariant 3: a rejected message changed the record"
            self.replies.append(REJECTION)
            return
        if crash != "before writing":
            self.commit(finding, verdict)
        if crash:
            self.restart_verifier()
            return
        self.awaiting_proof[door] = challenge
        with self.watching_pads():
            self.replies.append(verifier.reply(self.record, challenge))

    def commit(self, finding, verdict):
        if isinstance(finding, verifier.Fresh):
            session = finding.plaintext & 0xFFFFFFFF
            assert session not in self.opened, "invariant 2: one session opened twice"
            self.opened.add(session)
            record = verifier.accept(self.record, finding, verdict, self.now(), self.random)
            self.disk = encode_record(record)

    @rule(door=doors, age=ages, bits=changes)
    def door_gets_proof(self, door, age=0, bits=()):
        if challenge := self.awaiting_proof.get(door):
            proof = change(pick(self.proofs, age), bits)
            if record := verifier.confirm(self.record, challenge, proof, self.now()):
                self.disk = encode_record(record)

    def sessions(self, door):
        """One door's sessions, a step at a time. Each step gets what the one before it sent."""
        while True:
            self.door_challenges(door)
            for air, step in (
                (self.challenges, self.tag_gets_challenge),
                (self.messages, partial(self.door_gets_message, door)),
                (self.replies, self.tag_gets_reply),
                (self.proofs, partial(self.door_gets_proof, door)),
            ):
                sent = len(air)
                yield
                step(age=len(air) - sent, bits=self.noise)
            yield

    @rule(dice=throws)
    def doors_take_turns(self, dice):
        """Overlapping sessions, which the single steps above would seldom string together."""
        for _ in range(12):
            door = dice.randrange(2)
            for _ in range(dice.randint(1, 5)):
                self.noise = [dice.randrange(1800)] if dice.random() < 0.1 else []
                next(self.underway[door])
            if dice.random() < 0.2:
                self.steal()
            self.a_stolen_state_works_until_a_session_completes()

    @rule()
    def steal(self):
        self.stolen = [*self.stolen[-1:], self.tag]

    def rehearsal(self):
        """Both sides as they stand, to try things on without a trace."""
        self.bench.tag = self.tag
        self.bench.record = self.record
        return self.bench

    @invariant()
    def the_next_undisturbed_tap_opens(self):
        bench = self.rehearsal()
        assert bench.session().command or bench.session().command, "invariant 5: locked out"
        assert bench.tag.state == bench.record.state, "invariant 5: out of step"

    @invariant()
    def a_stolen_state_works_until_a_session_completes(self):
        bench = self.rehearsal()
        for stolen in self.stolen:
            thief = Shadow(stolen, self.random)
            if stolen.state == bench.record.state:
                assert bench.accepts(thief.speak)
            missed = self.tag.state.session - stolen.state.session
            # With no randomness from the verifier, the pending plaintext is the whole session.
            if missed > (stolen.pending is not None and bench.profile.mutual is Mutual.TAG):
                assert not bench.accepts(thief.speak), "invariant 6: the stolen state opens"
                while thief.tag.state.session < bench.record.state.session:
                    thief.miss()
                assert not bench.accepts(thief.speak), "invariant 6: the thief kept up"


def explore(machine, **options):
    limits = settings(max_examples=60, stateful_step_count=25, **options)
    run_state_machine_as_test(machine, settings=limits)


@pytest.mark.slow
def test_the_invariants_hold_whatever_the_air_does():
    explore(Site)


def must_fail(machine, complaint):
    """A fault must be found within the same effort that the real code gets."""
    with pytest.raises(AssertionError, match=complaint):
        explore(machine, phases=[Phase.generate], report_multiple_bugs=False)


def test_it_catches_a_tag_that_draws_a_new_lrv_at_a_retry(monkeypatch):
    monkeypatch.setattr(applet, "answer", lambda tag, *rest: answer(Tag(tag.state), *rest))
    must_fail(Site, "invariant [45]|proved a copy")


def test_it_catches_a_verifier_that_overwrites_the_refresh_at_a_repeat():
    class Overwriting(Site):
        def commit(self, finding, verdict):
            if isinstance(finding, verifier.Fresh):
                self.first = self.record, finding
            record = verifier.accept(*self.first, verdict, self.now(), self.random)
            self.disk = encode_record(record)

    must_fail(Overwriting, "invariant [45]")


def test_it_catches_a_verifier_that_opens_at_a_repeat():
    class Opening(Site):
        def commit(self, finding, verdict):
            if isinstance(finding, verifier.Fresh):
                self.fresh = finding
            super().commit(self.fresh, verdict)

    must_fail(Opening, "invariant 2")


def test_it_catches_a_delayed_message_taken_for_a_copy(monkeypatch):
    monkeypatch.setattr(Moment, "precedes", lambda self, challenge: True)
    must_fail(Site, "proved a copy")


def test_it_catches_an_envelope_that_is_not_checked(monkeypatch):
    monkeypatch.setattr(envelope, "same", lambda *numbers: True)
    must_fail(Site, "changed (message|reply) passed|proved a copy")


def test_it_catches_a_tag_vector_that_only_the_tag_refreshes(monkeypatch):
    update = State.update

    def unmixed(state, LRVs):
        apart = replace(state, profile=replace(state.profile, mutual=Mutual.TAG))
        return replace(update(apart, LRVs), profile=state.profile)

    monkeypatch.setattr(State, "update", unmixed)
    must_fail(Site, "invariant 6")
