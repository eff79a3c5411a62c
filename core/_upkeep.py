"""The lock and scratch folder that backup, restore and key rotation share."""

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
            progress(0, 1)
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
