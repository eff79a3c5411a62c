"""What a tag and the verifier share, and the paper's updating procedure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .bits import ByteReader, MalformedError, Random, random_bits
from .generator import KEY_SIZE
from .options import Envelope, Mutual
from .profile import PROFILE_SIZE, Profile, decode_profile

# The last random vector: the entries that a session refreshes, by index counted from 1.
LRV = Mapping[int, int]

# Session numbers travel in 32 bits. Starting below half of that leaves a lifetime of taps.
MAX_FIRST_SESSION = 1 << 31
# No session follows this one, so neither side completes it.
LAST_SESSION = (1 << 32) - 1


def keyentry(n: int, i: int) -> int:
    """The entry that is the key of session i. Both count from 1, as in the paper."""
    return n - (i - 1) % n


def padded(profile: Profile, i: int) -> bool:
    """Whether session i uses the generator."""
    if profile.envelope is Envelope.PERIODIC:
        return keyentry(profile.n, i) == profile.n
    return profile.envelope is not Envelope.CLEAR


@dataclass(frozen=True, repr=False)
class Vector:
    ARV: tuple[int, ...]
    seed: int = 0


@dataclass(frozen=True)
class State:
    profile: Profile
    session: int
    """The paper's i: the number of the session to come."""
    vectors: tuple[Vector, ...] = field(repr=False)
    """The one that authenticates the tag, then (if mutual) the one for the verifier."""

    @property
    def keyentry(self) -> int:
        return keyentry(self.profile.n, self.session)

    def key(self, vector: int) -> int:
        """This session's secret: ARV[keyentry] if it is clear, else the generator's seed."""
        chosen = self.vectors[vector]
        entry = chosen.ARV[self.keyentry - 1]
        return entry ^ chosen.seed if padded(self.profile, self.session) else entry

    def update(self, LRVs: Sequence[LRV]) -> "State":
        """Lines u1 to u5 of the paper's figures, with one LRV for each vector."""
        if self.profile.mutual is Mutual.BOTH:
            # The tag stores its LRV before it sends it, so a thief can steal that with the vector.
            # The verifier's LRV, drawn later, must therefore reach the tag's vector too.
            tags, verifiers = LRVs
            LRVs = ({j: value ^ verifiers.get(j, 0) for j, value in tags.items()}, verifiers)
        updated = []
        for number, (vector, LRV) in enumerate(zip(self.vectors, LRVs, strict=True)):
            seed = self.key(number) if padded(self.profile, self.session) else vector.seed
            ARV = list(vector.ARV)
            ARV[self.keyentry - 1] = 0
            for j, value in LRV.items():
                ARV[j - 1] ^= value
            updated.append(Vector(tuple(ARV), seed))
        return State(self.profile, self.session + 1, tuple(updated))


def initialize(profile: Profile, random: Random, session: int = 1) -> State:
    vectors = (
        Vector(tuple(random_bits(random, profile.l) for _ in range(profile.n)))
        for _ in range(profile.vectors)
    )
    return State(profile, session, tuple(vectors))


def encode_state(state: State) -> bytes:
    secrets = (value for vector in state.vectors for value in (vector.seed, *vector.ARV))
    return b"".join(
        [state.profile.encoded, state.session.to_bytes(4), *(s.to_bytes(KEY_SIZE) for s in secrets)]
    )


def read_state(reader: ByteReader) -> State:
    profile = decode_profile(reader.take(PROFILE_SIZE))
    session = reader.number(4)
    vectors = []
    for _ in range(profile.vectors):
        seed, *ARV = values = [reader.number(KEY_SIZE) for _ in range(1 + profile.n)]
        if max(values) >> profile.l:
            raise MalformedError
        vectors.append(Vector(tuple(ARV), seed))
    if not session:
        raise MalformedError
    return State(profile, session, tuple(vectors))
