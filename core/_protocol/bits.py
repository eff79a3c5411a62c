"""Bit strings, held as integers with the first bit most significant."""

from collections.abc import Callable, Iterable
from hmac import compare_digest

# Returns that many random bytes: `os.urandom` at a site, a seeded generator in the lab.
Random = Callable[[int], bytes]


class MalformedError(Exception):
    """The peer's bytes, or stored ones, do not have the form that they should."""


def byte_count(bits: int) -> int:
    return (bits + 7) // 8


def join(fields: Iterable[tuple[int, int]]) -> int:
    """Concatenate (value, width) pairs."""
    joined = 0
    for value, width in fields:
        joined = joined << width | value
    return joined


def to_bytes(value: int, width: int) -> bytes:
    """The bits, with zeros after them up to a whole byte."""
    return (value << -width % 8).to_bytes(byte_count(width))


def leading(data: bytes, width: int) -> int:
    return int.from_bytes(data) >> 8 * len(data) - width


def from_bytes(data: bytes, width: int) -> int:
    """The inverse of `to_bytes`."""
    if len(data) != byte_count(width) or int.from_bytes(data) & (1 << -width % 8) - 1:
        raise MalformedError
    return leading(data, width)


def same(a: int, b: int, width: int) -> bool:
    """Equality in constant time."""
    size = byte_count(width)
    return compare_digest(a.to_bytes(size), b.to_bytes(size))


def random_bits(random: Random, width: int) -> int:
    return leading(random(byte_count(width)), width)


def random_below(random: Random, bound: int) -> int:
    while (value := random_bits(random, bound.bit_length())) >= bound:
        pass
    return value


class BitReader:
    """Takes fields from the front of a bit string."""

    def __init__(self, value: int, width: int) -> None:
        self._value = value
        self._left = width

    def take(self, width: int) -> int:
        self._left -= width
        return self._value >> self._left & (1 << width) - 1


class ByteReader:
    """Takes fields from the front of stored or received bytes."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def take(self, size: int) -> bytes:
        field = self._data[self._at : self._at + size]
        if len(field) != size:
            raise MalformedError
        self._at += size
        return field

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def bits(self, width: int) -> int:
        return from_bytes(self.take(byte_count(width)), width)

    def end(self) -> None:
        if self._at != len(self._data):
            raise MalformedError
