"""What backup, restore, check and key rotation share."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._errors import TagwardError
from ._progress import Progress

LOCK = "upkeep.lock"
SCRATCH = ".upkeep"
_WAIT_SECONDS = 60.0
_STEPS = 1000


class BusyError(TagwardError):
    """Another backup, restore or key rotation is at work on the site."""


@contextmanager
def sole_upkeep(folder: Path, progress: Progress) -> Iterator[Path]:
    """Wait for our turn. Gives a private scratch folder, which is gone afterwards."""
    from filelock import FileLock, Timeout

    lock, scratch = FileLock(folder / LOCK, mode=0o600), folder / SCRATCH
    deadline = time.monotonic() + _WAIT_SECONDS
    try:
        while not lock.is_locked:
            progress(0, _STEPS)
            try:
                lock.acquire(timeout=0.1)
            except Timeout:
                if time.monotonic() > deadline:
                    raise BusyError(
                        "Another backup, restore or key rotation is at work on this site. "
                        "Try again when it has ended."
                    ) from None
        # A crash may have left a copy of the database here.
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(mode=0o700)
    except OSError as error:
        lock.release()
        raise TagwardError(
            f"Cannot write in {folder}: {error.strerror}. Check its permissions and its disk."
        ) from error
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        lock.release()


def portion(progress: Progress, start: float, end: float) -> Progress:
    """For a step that spans this part of the whole. It passes on few reports, but steadily."""
    shown, shown_at = -1, 0.0

    def report(done: int, total: int) -> None:
        nonlocal shown, shown_at
        now = int(_STEPS * (start + (end - start) * min(done / max(total, 1), 1)))
        if now != shown or time.monotonic() - shown_at > 0.1:
            shown, shown_at = now, time.monotonic()
            progress(now, _STEPS)

    return report
