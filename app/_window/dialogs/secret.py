"""Showing a secret that cannot be shown again."""

from PySide6.QtGui import QGuiApplication

from ..context import Context
from ..widgets.dialog import Dialog
from ..widgets.fields import Line
from ..widgets.parts import row
from ..widgets.text import Button, Label


def show_secret(context: Context, title: str, text: str, secret: str) -> None:
    def copy() -> None:
        QGuiApplication.clipboard().setText(secret)
        button.setText("Copied")

    dialog = Dialog(context.window, context.jobs, title, width=620)
    line, button = Line(secret), Button("Copy", copy)
    line.setReadOnly(True)
    line.setAccessibleName("Secret")
    dialog.add(Label(f"{text} It is shown only this once."), row(line, button))
    dialog.open()
