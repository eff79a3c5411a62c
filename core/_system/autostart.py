"""Starting a site's door service with the computer, as a systemd unit of the user's own.

It needs no root: the user "lingers", which makes systemd run their units with nobody logged in.
"""

import os
import re
import shutil
import subprocess
import sys
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from string import Template

from platformdirs import user_config_path

from .._model.errors import TagwardError
from .._model.names import one_line

# The service must find the same keys and notes as whoever set it up.
_PASSED_ON = ("TAGWARD_KEY_DIR", "XDG_CONFIG_HOME")
_PATIENCE = 60


class Autostart:
    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self.unit = f"tagward-{sha256(bytes(self._folder)).hexdigest()[:8]}.service"
        self.path = user_config_path() / "systemd" / "user" / self.unit

    @staticmethod
    def available() -> bool:
        return sys.platform == "linux" and all(map(shutil.which, ("systemctl", "loginctl")))

    def installed(self) -> bool:
        return self.path.exists()

    def install(self) -> None:
        """Have it start at boot, but do not start it yet."""
        if not self.available():
            raise TagwardError(
                "This computer has no systemd, so Tagward cannot set that up. Have the system "
                "start the door service at boot in its own way: the manual says how."
            )
        _run("loginctl", "--no-ask-password", "enable-linger", str(os.getuid()))
        command = [sys.executable, "-m", "tagward.app", "--site", str(self._folder), "serve"]
        settings = (f"{n}={Path(os.environ[n]).resolve()}" for n in _PASSED_ON if os.environ.get(n))
        text = Template((files("tagward.resources.system") / "user.service").read_text("utf-8"))
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_text(
            text.substitute(
                command=" ".join(map(_word, command)), environment=" ".join(map(_word, settings))
            )
        )
        _run("systemctl", "--user", "daemon-reload")
        _run("systemctl", "--user", "enable", self.unit)

    def start(self) -> None:
        _run("systemctl", "--user", "start", self.unit)

    def stop(self) -> None:
        _run("systemctl", "--user", "stop", self.unit)

    def remove(self) -> None:
        _run("systemctl", "--user", "disable", "--now", self.unit)
        self.path.unlink(missing_ok=True)


def _word(text: str) -> str:
    """Quote a word for a unit file, in which quotes, backslashes and % have meanings."""
    plain = os.fsencode(text).decode("latin-1")
    escaped = re.sub(r"""[^ -~]|["'\\]""", lambda odd: f"\\x{ord(odd[0]):02x}", plain)
    return f'"{escaped.replace("%", "%%")}"'


def _run(*command: str) -> None:
    try:
        done = subprocess.run(
            command, capture_output=True, stdin=subprocess.DEVNULL, timeout=_PATIENCE, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise TagwardError(f"“{' '.join(command)}” could not be run: {error}") from error
    if done.returncode:
        said = one_line(done.stderr.decode(errors="replace").strip()[:300])
        raise TagwardError(f"“{' '.join(command)}” failed: {said}")
