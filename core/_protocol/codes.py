"""The linear codes of the watermark envelope. Detecting a change needs only their encoders."""

from functools import lru_cache
from typing import Protocol

from .bits import byte_count

# The primitive polynomial that defines GF(2^m), for each m.
PRIMITIVE = {
    3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11D, 9: 0x211,
    10: 0x409, 11: 0x805, 12: 0x1053, 13: 0x201B, 14: 0x4443, 15: 0x8003,
}  # fmt: skip


class LinearCode(Protocol):
    check_bits: int
    distance: int
    """No two codewords differ in fewer bits."""

    def check(self, message: int) -> int:
        """The check bits that follow the message in its codeword."""


class Hypercube:
    """The paper's code (section 6): a parity bit for every line through a hypercube.

    The message fills floor(log2 m) dimensions. All have side 2 but the last, which is as long as
    the message needs. Lines that hold no message bit are left out.
    """

    def __init__(self, message_bits: int) -> None:
        dimensions = message_bits.bit_length() - 1
        layer = 1 << dimensions - 1
        lines = [
            (start, start | 1 << axis)
            for axis in range(dimensions - 1)
            for start in range(message_bits)
            if not start >> axis & 1
        ]
        columns = [range(start, message_bits, layer) for start in range(layer)]
        self._masks = [
            sum(1 << message_bits - 1 - at for at in line if at < message_bits)
            for line in (*lines, *columns)
        ]
        self.check_bits = len(self._masks)
        self.distance = dimensions + 1

    def check(self, message: int) -> int:
        return int("".join(["01"[(message & mask).bit_count() & 1] for mask in self._masks]), 2)


class Bch:
    """The shortest narrow-sense binary BCH code that fits the message, shortened to it."""

    def __init__(self, message_bits: int, distance: int) -> None:
        self.field_bits = next(
            m
            for m in PRIMITIVE
            if (1 << m) - 1 - sum(map(len, _cosets(m, distance))) >= message_bits
        )
        self.generator = _generator(self.field_bits, distance)
        self.check_bits = self.generator.bit_length() - 1
        self.distance = distance
        self._message_size = byte_count(message_bits)
        self._table = [_remainder(byte << self.check_bits, self.generator) for byte in range(256)]

    def check(self, message: int) -> int:
        """A long CRC: message * x^q modulo the generator, a byte at a time."""
        q, table = self.check_bits, self._table
        mask = (1 << q) - 1
        register = 0
        for byte in message.to_bytes(self._message_size):
            register <<= 8
            register = register & mask ^ table[register >> q ^ byte]
        return register


hypercube = lru_cache(maxsize=32)(Hypercube)
bch = lru_cache(maxsize=32)(Bch)


def _remainder(dividend: int, divisor: int) -> int:
    while (shift := dividend.bit_length() - divisor.bit_length()) >= 0:
        dividend ^= divisor << shift
    return dividend


def _multiply(a: int, b: int) -> int:
    product = 0
    for shift in range(b.bit_length()):
        if b >> shift & 1:
            product ^= a << shift
    return product


def _cosets(m: int, distance: int) -> set[frozenset[int]]:
    """The exponents of the generator's roots, grouped by minimal polynomial."""
    order = (1 << m) - 1
    return {frozenset((root << j) % order for j in range(m)) for root in range(1, distance)}


def _generator(m: int, distance: int) -> int:
    modulus = PRIMITIVE[m]
    powers = [1]
    while len(powers) < (1 << m) - 1:
        powers.append(_remainder(powers[-1] << 1, modulus))
    generator = 1
    for coset in _cosets(m, distance):
        minimal = [1]  # Coefficients in GF(2^m), lowest first; they all end as 0 or 1.
        for exponent in coset:
            scaled = [_remainder(_multiply(c, powers[exponent]), modulus) for c in minimal]
            minimal = [a ^ b for a, b in zip([0, *minimal], [*scaled, 0], strict=True)]
        generator = _multiply(generator, sum(c << power for power, c in enumerate(minimal)))
    return generator
