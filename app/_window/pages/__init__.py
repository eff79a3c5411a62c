"""The pages. Each module loads when it is first named, so that the window opens quickly."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import access as access
    from . import doors as doors
    from . import groups as groups
    from . import holidays as holidays
    from . import log as log
    from . import monitor as monitor
    from . import network as network
    from . import overview as overview
    from . import people as people
    from . import person as person
    from . import reports as reports
    from . import roll_call as roll_call
    from . import schedules as schedules
    from . import settings as settings
    from . import tags as tags
    from . import visitors as visitors
else:

    def __getattr__(name):
        if name.startswith("_"):  # Python and Qt probe a module for names such as `__wrapped__`.
            raise AttributeError(name)
        return import_module(f".{name}", __name__)
