"""A stand-in for `systemctl --user` and `loginctl`, which really runs a unit's command."""

import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def standing_in(folder, monkeypatch):
    """Yields the file in which each call is noted."""
    for name in ("systemctl", "loginctl"):
        (folder / name).write_text(
            f'#!/bin/sh\nexec "{sys.executable}" -S "{__file__}" {name} "$@"\n'
        )
        (folder / name).chmod(0o700)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    try:
        yield _units() / "calls"
    finally:
        _stop()


def _units():
    (folder := Path(os.environ["XDG_CONFIG_HOME"], "systemd", "user")).mkdir(
        parents=True, exist_ok=True
    )
    return folder


def _start(unit):
    settings = dict(
        line.split("=", 1) for line in (_units() / unit).read_text().splitlines() if "=" in line
    )
    # Like a real unit, it inherits nothing from whoever starts it.
    environment = dict(each.split("=", 1) for each in shlex.split(settings["Environment"]))
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    service = subprocess.Popen(
        shlex.split(settings["ExecStart"][1:]), env=environment, cwd="/", **quiet
    )
    (_units() / "pid").write_text(str(service.pid))


def _stop():
    with suppress(OSError):
        pid = int((_units() / "pid").read_text())
        (_units() / "pid").unlink()
        os.kill(pid, signal.SIGTERM)
        while Path(f"/proc/{pid}/cmdline").read_bytes():
            time.sleep(0.02)


if __name__ == "__main__":
    with (_units() / "calls").open("a") as calls:
        print(*sys.argv[1:], file=calls)
    if os.environ.get("FAILING") in sys.argv:
        sys.exit("Access denied")
    if "start" in sys.argv:
        _start(sys.argv[-1])
    elif "--now" in sys.argv:
        _stop()
