"""How long work reports its progress, and how it is stopped."""

from collections.abc import Callable

# Called with (done, total). It may raise CancelledError, which the work lets through unharmed.
Progress = Callable[[int, int], None]


def no_progress(done: int, total: int) -> None:
    """For callers that do not watch."""
