"""The menu bar."""

import sys
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QProcess
from PySide6.QtWidgets import QMainWindow

from . import dialogs
from .context import Context
from .page_names import LISTED, SHORTCUTS
from .pages.base import Page
from .widgets.dialog import Dialog, tell
from .widgets.parts import Form
from .widgets.text import Action, Label
from .widgets.theme import Tone

Entry = tuple[str, Callable[[], object], str] | None


def build_menus(
    window: QMainWindow, context: Context, page: Callable[[], Page], quit_: Callable[[], object]
) -> None:
    """Build the menu bar. `page` gives the page that is on the screen."""
    menus: dict[str, list[Entry]] = {
        "&File": [
            ("Import people…", lambda: dialogs.importing.ImportDialog(context).open(), "Ctrl+I"),
            ("Export this list…", lambda: page().export(), "Ctrl+Shift+E"),
            None,
            ("Back up now…", lambda: dialogs.backup.BackupDialog(context).open(), "Ctrl+B"),
            ("Scheduled backups…", lambda: dialogs.backup.AutoBackupDialog(context).open(), ""),
            ("Restore a backup…", context.restore_wanted.emit, ""),
            None,
            ("Close window", window.close, "Ctrl+W"),
            ("Quit", quit_, "Ctrl+Q"),
        ],
        "&Site": [
            ("Enroll a tag…", lambda: dialogs.enroll.EnrollDialog(context).open(), "Ctrl+E"),
            ("Check a tag…", lambda: dialogs.tag_check.CheckTagDialog(context).start(), "Ctrl+T"),
            ("Add a person…", lambda: dialogs.person.PersonDialog(context).open(), "Ctrl+Shift+P"),
            ("Add a visitor…", lambda: dialogs.visitor.VisitorDialog(context).open(), "Ctrl+L"),
            (
                "Take back a visitor's tag…",
                lambda: dialogs.visitor.HandBackDialog(context).start(),
                "",
            ),
            ("Add a group…", lambda: dialogs.group.GroupDialog(context).open(), ""),
            ("Add a schedule…", lambda: dialogs.schedule.ScheduleDialog(context).open(), ""),
            ("Add a door…", lambda: dialogs.door.DoorDialog(context).open(), "Ctrl+Shift+D"),
            None,
            (
                "Would they get in?…",
                lambda: dialogs.explain.ExplainDialog(context).open(),
                "Ctrl+Y",
            ),
            ("Alarms…", lambda: dialogs.alarms.AlarmsDialog(context).open(), "Ctrl+Shift+A"),
            (
                "Start or end a lockdown…",
                lambda: context.toggle_lockdown(),
                "Ctrl+Shift+L",
            ),
            ("Start or end an evacuation…", context.toggle_evacuation, ""),
            ("Print the roll call", lambda: dialogs.printing.print_roll_call(context), ""),
        ],
        "&View": [
            *((title, partial(context.go, title), SHORTCUTS[title]) for title in LISTED),
            None,
            ("Monitor in full screen", context.full_screen_wanted.emit, "F11"),
            ("Search this list", lambda: page().focus_search(), "Ctrl+F"),
            (
                "Find anything…",
                lambda: dialogs.finder.FinderDialog(context, _actions(window)).open(),
                "Ctrl+K",
            ),
        ],
        "&Tools": [
            ("Check the hardware…", lambda: dialogs.doctor.DoctorDialog(context).open(), ""),
            (
                "Run the doors unattended…",
                lambda: dialogs.unattended.UnattendedDialog(context).open(),
                "",
            ),
            ("Check the site…", lambda: dialogs.maintenance.CheckDialog(context).open(), ""),
            ("Change the site key…", lambda: dialogs.maintenance.RotateDialog(context).open(), ""),
            ("Recovery window…", lambda: dialogs.maintenance.RecoveryDialog(context).open(), ""),
            None,
            ("Attack lab…", lambda: dialogs.lab.LabDialog(context).open(), ""),
        ],
        "&Help": [
            ("Manual", lambda: dialogs.manual.open_manual(window, page().topic), "F1"),
            ("Keyboard shortcuts", lambda: _list_shortcuts(window, context), "Shift+F1"),
            ("Open the demo", _start_demo, ""),
            ("About Tagward", lambda: _about(context), ""),
        ],
    }
    for title, entries in menus.items():
        menu = window.menuBar().addMenu(title)
        for entry in entries:
            if entry:
                menu.addAction(action := Action(menu, *entry))
                window.addAction(action)  # So that its shortcut works while the bar is hidden.
            else:
                menu.addSeparator()


def _actions(window: QMainWindow) -> list[Action]:
    return window.menuBar().findChildren(Action)


def _list_shortcuts(window: QMainWindow, context: Context) -> None:
    dialog, form = Dialog(window, context.jobs, "Keyboard shortcuts", width=440), Form()
    keys = {
        "Ctrl+1 to 9": "Go to a page",
        "Ctrl+N": "Add to this list",
        "Enter": "Open the chosen row",
        "Delete": "Remove the chosen rows",
        "Menu key": "All that can be done with them",
    }
    for action in _actions(window):
        if action.shortcut().toString()[-1:].isalpha() or action.shortcut().toString()[:1] == "F":
            keys[action.shortcut().toString()] = action.text().removesuffix("…")
    for key, what in keys.items():
        form.add(key, Label(what))
    dialog.add(form)
    dialog.open()


def _start_demo() -> None:
    """In a process of its own, which cannot get in the way of real doors."""
    QProcess.startDetached(sys.executable, ["-m", "tagward.app", "demo"])


def _about(context: Context) -> None:
    from importlib.metadata import version

    text = (
        "Door access control with NFC tags whose secrets refresh at every tap. "
        "Free software under the MIT licence. The window uses Qt, under the LGPL."
    )
    tell(context.window, context.jobs, f"Tagward {version('tagward')}", text, Tone.INFO)
