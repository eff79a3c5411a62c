"""What can be done to a door from anywhere in the window."""

from collections.abc import Callable

from ....core._model.doors import Door
from ..._actions.emergency import lock_door
from ..._actions.requests import unlock
from ..context import Context
from .hold import HoldDialog


def commands_for(context: Context, door: Door) -> dict[str, Callable[[], object]]:
    """Give each command by its label. An enrollment desk has none."""
    locked = f"Locked {door.name}."
    commands: dict[str, Callable[[], object]] = {
        "Unlock": lambda: context.act(
            f"unlock {door.name}", lambda job: unlock(job.actor, door.id)
        ),
        "Hold…": lambda: HoldDialog(context, door).open(),
        "Lock now": lambda: context.act(
            f"lock {door.name}", lambda job: lock_door(job.actor, door.id) or locked
        ),
    }
    return commands if door.setup.lock else {}
