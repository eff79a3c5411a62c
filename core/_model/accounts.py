"""Who may use the site over the network: operators with a password, and programs with a token."""

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum, StrEnum
from typing import Any


class Role(IntEnum):
    """Each may do all that the ones before it may."""

    VIEWER = 1
    RECEPTION = 2
    MANAGER = 3

    @property
    def word(self) -> str:
        return self.name.lower()

    @property
    def powers(self) -> str:
        return _POWERS[self]


_POWERS = {
    Role.VIEWER: "Watches the doors, taps, alarms and roll call.",
    Role.RECEPTION: "Also works the doors, starts a lockdown, acknowledges alarms and ticks off "
    "the roll call.",
    Role.MANAGER: "Also adds, edits and bars people.",
}
ROLES = {role.word: role for role in Role}


class AccountKind(StrEnum):
    OPERATOR = "operator"
    TOKEN = "token"


@dataclass(frozen=True)
class Account:
    id: int
    kind: AccountKind
    name: str
    role: Role
    added: datetime
    usable: bool
    """False while it is barred, and from a restore in doubt or an erasure until it is renewed."""
    barred: bool = False
    """Whether it is an operator with the name of a person who is barred."""

    @property
    def log_name(self) -> str:
        """Name it so that it cannot pass for a system account."""
        return f"{self.name} ({self.kind})"

    def as_json(self) -> dict[str, Any]:
        added = self.added.isoformat(timespec="seconds")
        return {"name": self.name, "role": self.role.word, "added": added, "usable": self.usable}
