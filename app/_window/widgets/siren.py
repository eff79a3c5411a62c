"""The alarm's sound. Qt's own player is not among its essentials, so the system's is used."""

import math
import shutil
import struct
import sys
import wave

from PySide6.QtCore import QObject, QProcess, QTemporaryDir, QTimer
from PySide6.QtWidgets import QApplication

PLAYERS = ("paplay", "pw-play", "aplay", "afplay")
_REPEAT_MS = 4000
_RATE = 22_050
_TONES = (880, 660, 880, 660)
_TONE_SECONDS = 0.2


class Siren(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._timer = QTimer(self, interval=_REPEAT_MS)
        self._timer.timeout.connect(self.play)
        self._process = QProcess(self)
        self._process.finished.connect(self._finished)
        self._process.errorOccurred.connect(self._failed)
        self._untried: list[str] = []
        self._folder: QTemporaryDir | None = None

    def sound(self, on: bool) -> None:
        """Repeat the sound every few seconds, or stop."""
        if on and not self._timer.isActive():
            self._timer.start()
            self.play()
        elif not on:
            self._timer.stop()

    def play(self) -> None:
        if sys.platform == "win32":
            import winsound

            winsound.PlaySound(self._file(), winsound.SND_FILENAME | winsound.SND_ASYNC)
        elif self._process.state() == QProcess.ProcessState.NotRunning:
            self._untried = list(filter(None, map(shutil.which, PLAYERS)))
            self._play_with_next()
        else:
            self._process.kill()  # It hangs, so the next one gets its turn.

    def close(self) -> None:
        self._timer.stop()
        self._process.blockSignals(True)
        self._process.kill()
        self._process.waitForFinished(1000)

    def _finished(self, status: int) -> None:
        if status:
            self._play_with_next()

    def _failed(self, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            self._play_with_next()

    def _play_with_next(self) -> None:
        try:
            self._process.start(self._untried.pop(0), [self._file()])
        except (IndexError, OSError):
            QApplication.beep()

    def _file(self) -> str:
        if self._folder is None:
            folder = QTemporaryDir()
            with wave.open(folder.filePath("alarm.wav"), "wb") as file:
                file.setparams((1, 2, _RATE, 0, "NONE", ""))
                file.writeframes(b"".join(map(_tone, _TONES)))
            self._folder = folder
        return self._folder.filePath("alarm.wav")


def _tone(pitch: int) -> bytes:
    count = int(_RATE * _TONE_SECONDS)
    # Each fades in and out, or it would click.
    levels = (
        min(1, n / 200, (count - n) / 200) * math.sin(math.tau * pitch * n / _RATE)
        for n in range(count)
    )
    return struct.pack(f"<{count}h", *(int(20_000 * level) for level in levels))
