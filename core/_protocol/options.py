"""The choices that make up a profile, and the commands that a tag can send."""

from enum import IntEnum, StrEnum


class Envelope(StrEnum):
    CLEAR = "clear"
    PAD = "pad"
    PERIODIC = "periodic"
    """A pad in one session of n, and clear in the others."""
    WATERMARK = "watermark"


class Refresh(StrEnum):
    ALL = "all"
    SPARSE = "sparse"
    RANDOM = "random"


class Mutual(StrEnum):
    """Whether the verifier authenticates too, and if so who draws the LRVs.

    A member's position is its number on a tag, so new ones go last.
    """

    OFF = "off"
    TAG = "tag"
    VERIFIER = "verifier"
    BOTH = "both"


class Code(StrEnum):
    """A member's position is its number on a tag, so new ones go last."""

    HYPERCUBE = "hypercube"
    BCH = "bch"


class Keyword(IntEnum):
    OPEN = 1
    LOCK = 2
    DURESS = 3


class Verdict(IntEnum):
    """The verifier's answer to a genuine tag. The tag advances on either."""

    OPEN = 1
    DO_NOT_OPEN = 2


# The paper's schemes, by profile name. Positions are numbers on a tag, so new ones go last.
SCHEMES: dict[str, tuple[Envelope, Refresh]] = {
    "ap1": (Envelope.CLEAR, Refresh.ALL),
    "ap1-sparse": (Envelope.CLEAR, Refresh.SPARSE),
    "ap1-random": (Envelope.CLEAR, Refresh.RANDOM),
    "ap2": (Envelope.PAD, Refresh.ALL),
    "ap2-periodic": (Envelope.PERIODIC, Refresh.ALL),
    "ap2-watermark": (Envelope.WATERMARK, Refresh.ALL),
    "standard": (Envelope.WATERMARK, Refresh.ALL),
}
STANDARD = "standard"
