"""The commands of the administrator's guide work, in the order in which it gives them."""

import re
import shlex
from contextlib import ExitStack, chdir
from pathlib import Path

from tagward.app._service.service import Service
from tagward.core._site import Site
from tagward.devices._emulated.ntag import EmulatedNtag
from tagward.devices._emulated.pn532 import EmulatedPn532
from tagward.devices._emulated.timer_relays import EmulatedWaveshare
from tests.support.cli import run, run_json
from tests.support.pictures import picture
from tests.support.reference import DOCS
from tests.support.upkeep import PASSPHRASE, QUICK_SCRYPT

# These leave a process running, and have tests of their own. The last is only the name of one.
LEFT_OUT = {"serve", "events --follow", "unattended on", "tag enroll"}


def guide_commands():
    lines = (DOCS / "guide.md").read_text("utf-8").splitlines()
    last_cells = (line.rstrip(" |").rpartition("|")[2] for line in lines if line.startswith("|"))
    found = (command for cell in last_cells for command in re.findall("`tagward ([^`]+)`", cell))
    return [command for command in found if command not in LEFT_OUT]


def test_the_guide_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.setenv("TAGWARD_PASSPHRASE", PASSPHRASE)
    monkeypatch.setattr(*QUICK_SCRYPT)
    tags = []
    with ExitStack() as stack:
        chip, relay = stack.enter_context(EmulatedPn532()), stack.enter_context(EmulatedWaveshare())
        stack.enter_context(chdir(tmp_path))
        Path("staff.csv").write_text("Name\nDee\n")
        Path("closed.ics").write_text("BEGIN:VCALENDAR\nEND:VCALENDAR\n")
        Path("ben.png").write_bytes(picture())
        here = {"/dev/ttyUSB0": chip.port, "/dev/ttyUSB1": relay.port, "/media/usb": "usb"}
        for command in guide_commands():
            for theirs, ours in here.items():
                command = command.replace(theirs, ours)
            words = shlex.split(command)
            match words:
                case ["tag", "enroll" | "replace", *rest]:
                    tags.append(EmulatedNtag())
                    chip.place(tags[-1])
                    if rest[0] == "--door":
                        run("person", "edit", "Dee", "--card", tags[-1].uid.hex())
                case ["visitor", "add", *_]:
                    chip.place(EmulatedNtag())
                case ["tag", "check", *_]:
                    chip.place(tags[-1])
                case ["tag", "resync" | "release" | "give", tag_id, *_]:
                    chip.place(tags[int(tag_id) - 1])
                case ["person", "erase", *_]:
                    words.append("--yes")  # A terminal would ask.
                case ["door", "unlock" | "hold", *_]:
                    run("door", "edit", "Front door", "--unlock-schedule", "none")
                    with Site.open(Path(run_json("site", "show")["folder"])) as site, Service(site):
                        run(*words)
                        assert relay.is_on()
                    continue
            run(*words)
            chip.lift()
    assert [(tag["person"], tag["status"]) for tag in run_json("tag", "list")] == [
        ("Ada", "revoked"),
        ("Ben", "released"),
        ("Dee", "released"),
        ("Ada", "active"),
        ("Ada", "active"),
        ("Eve Adams", "revoked"),
    ]
    assert run_json("key", "show")["rotated"]
