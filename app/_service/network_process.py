"""Keeps the network process running for as long as the site has an integration.

It is a process of its own, so that nothing which it does can delay a tap. It ends when its
standard input closes, and so never outlives the service.
"""

import subprocess
import sys
import threading
import time
from contextlib import suppress

from ...core._model.errors import TagwardError
from ...core._site import Site
from ...core._system.net_notes import NetNotes, require_libraries

_PAUSE_SECONDS = 0.5
_RESTART_SECONDS = 3.0
_PARTING_SECONDS = 4.0
_HUNG_SECONDS = 60.0


class NetworkProcess:
    def __init__(self, site: Site, ready: threading.Event) -> None:
        """`ready` is set while the service uses the database."""
        self._site, self._ready, self._notes = site, ready, NetNotes(site.folder)
        self._process: subprocess.Popen[bytes] | None = None
        self._wanted = False
        self._started = -_HUNG_SECONDS
        if self._notes.exists():
            self._notes.forget_problems()

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            # While the database cannot be read, it goes on as it was.
            with suppress(TagwardError, ValueError, TypeError):
                self._decide()
            with suppress(TagwardError, OSError):
                self._tend()
            stop.wait(_PAUSE_SECONDS)
        self._end(_PARTING_SECONDS)

    def _decide(self) -> None:
        if not self._ready.is_set():
            self._site.db.let_go()  # A restore may be about to replace the file.
            return
        wanted = any(not each.paused for each in self._site.integrations.all())
        if wanted and not self._wanted:
            self._notes.forget_problems()
            self._started = -_HUNG_SECONDS
        self._wanted = wanted

    def _tend(self) -> None:
        age = time.monotonic() - self._started
        if not self._wanted:
            self._end(_PARTING_SECONDS)
            if self._ready.is_set() and self._notes.exists():
                self._notes.beat()  # Or the next integration would show as failing at first.
        elif self._process and self._process.poll() is None:
            if age > _HUNG_SECONDS and self._notes.silent():
                self._end(0)
        elif age > _RESTART_SECONDS:
            self._end(0)
            self._started = time.monotonic()
            require_libraries()
            folders = filter(None, (self._site.folder, self._site.key_folder))
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "tagward.app._net", *map(str, folders)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
                creationflags=getattr(subprocess, "DETACHED_PROCESS", 0),
            )

    def _end(self, patience: float) -> None:
        if process := self._process:
            self._process = None
            with process, suppress(subprocess.TimeoutExpired):
                try:
                    process.communicate(timeout=patience)
                finally:
                    process.kill()
