import pytest
from PySide6.QtCore import QLocale

from tagward.app._demo import world
from tagward.app._window.widgets import siren
from tests.app.window.driver import Admin


@pytest.fixture
def launch(qtbot, rig, monkeypatch):
    """Opens the window as the command does, on a folder or with None on the demo."""
    opened = []
    monkeypatch.setattr(siren, "PLAYERS", ())
    monkeypatch.setattr(world, "HISTORY_DAYS", 0)
    QLocale.setDefault(QLocale.c())

    def launch(folder):
        opened.append(Admin(folder))
        return opened[-1]

    yield launch
    for admin in opened:
        admin.quit()


@pytest.fixture
def door(rig):
    return rig.door()


@pytest.fixture
def admin(launch, site, door):
    """At the window of a site with one door, which the window serves."""
    return launch(site.folder).ready()


@pytest.fixture
def ada(admin, rig):
    """Her tag, which is tag 1 and opens the door."""
    tag = rig.enroll()[1]
    admin.caught_up()
    return tag
