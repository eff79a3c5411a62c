"""A quick, seeded part of `python -m tests.benchmarks.soak`."""

import subprocess
import sys
from contextlib import closing
from random import Random

import pytest

from tagward.core._model.errors import TagwardError
from tagward.core._model.events import Decision, Reason
from tagward.core._model.tasks import Resync
from tagward.devices._emulated.cards import EmulatedSmartCard, OutOfField
from tests.support.counter import Counter
from tests.support.crashes import OPERATIONS, Crashes
from tests.support.faulty_link import tap_badly

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_service_dies_at_each_step_with_a_smart_tag(rig, operation):
    with closing(Crashes(rig, ["smart"])) as crashes:
        for step, delay in [(1, None), (1, 0.001), (2, None), (2, 0), (2, 0.002)]:
            assert crashes.crash("smart", operation, step, delay)
        crashes.check()


@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_service_dies_at_some_steps_with_a_memory_tag(rig, operation):
    with closing(Crashes(rig, ["memory"])) as crashes:
        last_write = {"tap": 8, "enroll": 26, "resync": 10}[operation]
        for step in (*Random(operation).sample(range(last_write), 3), last_write):
            assert crashes.crash("memory", operation, step, delay=0)
        crashes.check()


@pytest.mark.parametrize("kind", ["424", "desfire"])
def test_the_service_dies_at_some_steps_with_a_secure_card(rig, kind):
    with closing(Crashes(rig, [kind])) as crashes:
        for operation, step in (("tap", 4), ("enroll", 23), ("resync", 17)):
            assert crashes.crash(kind, operation, step, delay=0)
        crashes.check()


def test_taps_over_a_faulty_link_strand_nobody(site):
    tally = tap_badly(site, "Door", 300, Random(1))
    assert tally["none"] <= tally["unlocks"] < 300
    opens = [event for event in site.history.stream() if event.decision is Decision.OPEN]
    assert len({(event.tag, event.session) for event in opens}) == tally["unlocks"]


# The real command, which dies at one of the calls that make its file durable.
DOOMED = """
import os, sys
from tagward.app import main
left, fsync = int(sys.argv.pop(1)), os.fsync
def doomed(handle):
    global left
    left -= 1
    if not left:
        os.kill(os.getpid(), 9)
    fsync(handle)
os.fsync = doomed
main()
"""


class SoftTag:
    """`tagward softtag` in a process of its own."""

    def __init__(self, path, dies_at=0):
        command = [sys.executable, "-c", DOOMED, str(dies_at), "softtag", path]
        self.child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._ask("reset") == "ok"

    def _ask(self, line):
        self.child.stdin.write(f"{line}\n".encode())
        self.child.stdin.flush()
        return self.child.stdout.readline().decode().strip()

    def process(self, apdu):
        if answer := self._ask(apdu.hex()):
            return bytes.fromhex(answer)
        self.child.wait()
        raise OutOfField

    def reset(self):
        if self.child.poll() is None:
            self._ask("reset")

    def __enter__(self):
        return EmulatedSmartCard(self)

    def __exit__(self, *_):
        self.child.communicate()


# Each save syncs twice: before the new file takes the old one's place, and after.
@pytest.mark.parametrize(
    ("operation", "dies_at"),
    [*(("tap", n) for n in range(1, 5)), *((op, n) for op in OPERATIONS[1:] for n in (1, 2))],
)
def test_the_software_tag_dies_at_each_write(site, tmp_path, operation, dies_at):
    path = tmp_path / "ada.tag"
    with closing(Counter(site)) as door:
        with SoftTag(path) as tag:
            if operation != "enroll":
                door.enroll(tag)
        with (doomed := SoftTag(path, dies_at)) as tag:
            if operation == "tap":
                door.tap(tag)
            else:
                with pytest.raises(TagwardError, match="pulled away"):
                    door.perform(
                        Resync(1) if operation == "resync" else door.enrollment("Ada"), tag
                    )
        assert doomed.child.returncode == -9
        with SoftTag(path) as tag:
            if operation == "enroll":
                door.enroll(tag)
            assert [door.tap(tag), door.tap(tag)] == [Reason.GRANTED] * 2
