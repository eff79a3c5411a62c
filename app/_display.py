"""Whether a window can open. Qt aborts the process when it cannot, so a child tries first."""

import os
import subprocess
import sys

from ..core._errors import TagwardError

# On Debian and Ubuntu. run.py reads these two lists.
QT_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libdbus-1-3 libxkbcommon0 libfontconfig1 fonts-dejavu-core"
)
X11_PACKAGES = "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"

_TRIAL = "from PySide6.QtWidgets import QApplication; QApplication([])"


def display_problem() -> str | None:
    if sys.platform in ("win32", "darwin"):
        return None
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "There is no display."
    trial = subprocess.run([sys.executable, "-c", _TRIAL], capture_output=True, check=False)
    if trial.returncode == 0:
        return None
    if b"could not connect to display" in trial.stderr:
        return f"There is no display at {os.environ.get('DISPLAY')}."
    return (
        "Qt cannot open a window, most likely for want of system libraries. On Debian or Ubuntu, "
        f"run `sudo apt-get install {QT_PACKAGES} {X11_PACKAGES}`."
    )


def require_display() -> None:
    if problem := display_problem():
        raise TagwardError(f"{problem} The commands work without one: see `tagward --help`.")
