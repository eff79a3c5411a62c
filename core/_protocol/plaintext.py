"""What goes inside an envelope, in either direction: LRVs, a keyword and the session number."""

from dataclasses import dataclass, field

from .bits import BitReader, MalformedError, Random, join, random_below, random_bits
from .options import Refresh
from .profile import INDEX_BITS, SESSION_BITS, Profile
from .state import LRV, keyentry


@dataclass(frozen=True)
class Plaintext:
    LRVs: tuple[LRV, ...] = field(repr=False)
    keyword: int


def scheduled(profile: Profile, i: int) -> list[int]:
    """The entries that session i refreshes by rule, in the order in which they travel."""
    if profile.refresh is Refresh.ALL:
        return list(range(1, profile.n + 1))
    return [keyentry(profile.n, i + ahead) for ahead in range(profile.scheduled_entries)]


def compose(profile: Profile, i: int, lrvs: int, keyword: int, random: Random) -> int:
    """A plaintext for session i with that many new LRVs."""
    fields = []
    for _ in range(lrvs):
        fields += [(random_bits(random, profile.l), profile.l) for _ in scheduled(profile, i)]
        for j in _draw_entries(profile, i, random):
            fields += [(j, INDEX_BITS), (random_bits(random, profile.l), profile.l)]
    fields.append((keyword, profile.keyword_bits))
    if profile.arq:
        fields.append((i, SESSION_BITS))
    return join(fields)


def parse(profile: Profile, i: int, lrvs: int, plaintext: int) -> Plaintext:
    reader = BitReader(plaintext, profile.plaintext_bits(lrvs))
    LRVs = []
    for _ in range(lrvs):
        LRV = {j: reader.take(profile.l) for j in scheduled(profile, i)}
        for _ in range(profile.random_entries):
            j = reader.take(INDEX_BITS)
            if j in LRV or not 1 <= j <= profile.n:
                raise MalformedError
            LRV[j] = reader.take(profile.l)
        LRVs.append(LRV)
    keyword = reader.take(profile.keyword_bits)
    if profile.arq and reader.take(SESSION_BITS) != i:
        raise MalformedError
    return Plaintext(tuple(LRVs), keyword)


def _draw_entries(profile: Profile, i: int, random: Random) -> list[int]:
    if not profile.random_entries:
        return []
    others = sorted(set(range(1, profile.n + 1)) - set(scheduled(profile, i)))
    return [others.pop(random_below(random, len(others))) for _ in range(profile.random_entries)]
