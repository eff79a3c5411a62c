"""The kinds of tag, and what the rules, the store and the front ends need to know of each.

`_tags/kinds.py` has the other half of the registry: how the engine talks to each kind.
"""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

from .events import Reason


class Accept(IntEnum):
    """The weakest kind of tag that a door takes. The numbers are stored."""

    ANY = 0
    SECURE = 1
    SMART = 2

    @property
    def word(self) -> str:
        return self.name.lower()

    @property
    def text(self) -> str:
        return ("Any tag", "Secure cards and smart tags", "Smart tags only")[self]

    @property
    def refusal(self) -> Reason:
        return Reason.SMART_ONLY if self is Accept.SMART else Reason.SECURE_ONLY


@dataclass(frozen=True, kw_only=True)
class Facts:
    noun: str
    strength: Accept
    """The strictest door that takes it."""
    computes: bool
    """Whether it runs the protocol itself, with a profile. Otherwise the engine keeps a ledger."""
    advice: str
    """How easily it is copied."""
    warns: bool = False
    """Whether an enrollment should show that advice."""
    if_imitated: str = ""
    """What follows when another card has posed as one."""


class TagKind(StrEnum):
    SMART = "smart"
    SECURE = "secure"
    MEMORY = "memory"

    @property
    def facts(self) -> Facts:
        return _FACTS[self]


_FACTS = {
    TagKind.SMART: Facts(
        noun="smart tag",
        strength=Accept.SMART,
        computes=True,
        advice="This is a smart tag, the strongest kind. It works out each answer itself, so no "
        "tap gives its secret away.",
    ),
    TagKind.SECURE: Facts(
        noun="secure card",
        strength=Accept.SECURE,
        computes=False,
        advice="This is a secure card. Its secret is encrypted on the air, so a listener gets "
        "nothing but its number. If it is copied all the same, whichever of the two is tapped "
        "second raises an alarm.",
        if_imitated="That gave it nothing, and the real card goes on working.",
    ),
    TagKind.MEMORY: Facts(
        noun="memory tag",
        strength=Accept.ANY,
        computes=False,
        advice="This is a memory tag. It cannot compute, so its whole secret crosses the air: one "
        "overheard tap yields a copy, good until the holder's next tap. Whichever of the two is "
        "tapped second raises an alarm.",
        warns=True,
        if_imitated="It was sent the tag's password, with which the tag can be copied in a "
        "pocket. Replace the tag.",
    ),
}
