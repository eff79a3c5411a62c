"""The codes against their definitions, with arithmetic that shares nothing with the product's."""

from random import Random

import pytest

from tagward.core._protocol.codes import PRIMITIVE, Bch, Hypercube


def least_weight(code, message_bits):
    """The distance of a linear code, by trying every message."""
    messages = range(1, 1 << message_bits)
    return min(message.bit_count() + code.check(message).bit_count() for message in messages)


def powers_of_x(m):
    """x^0, x^1, ... modulo the field's polynomial: 2^m - 1 of them."""
    powers = [1]
    for _ in range(2**m - 2):
        doubled = powers[-1] * 2
        powers.append(doubled ^ PRIMITIVE[m] if doubled >> m else doubled)
    return powers


def evaluate(polynomial, exponent, powers):
    """The value of a binary polynomial at alpha^exponent."""
    value = 0
    for degree, digit in enumerate(reversed(f"{polynomial:b}")):
        if digit == "1":
            value ^= powers[degree * exponent % len(powers)]
    return value


@pytest.mark.parametrize("message_bits", range(2, 17))
def test_the_hypercube_has_exactly_the_papers_distance(message_bits):
    code = Hypercube(message_bits)
    assert least_weight(code, message_bits) == code.distance == message_bits.bit_length()


def test_a_square_has_the_parities_of_its_rows_then_its_columns():
    assert [Hypercube(4).check(m) for m in (0b1000, 0b0110, 0b1100)] == [0b1010, 0b1111, 0b0011]


@pytest.mark.parametrize("code", [Hypercube(608), Bch(608, 91)], ids=["hypercube", "bch"])
def test_the_codes_are_linear(code):
    random = Random(1)
    for _ in range(20):
        a, b = random.getrandbits(608), random.getrandbits(608)
        assert code.check(a ^ b) == code.check(a) ^ code.check(b) != 0


@pytest.mark.parametrize("m", PRIMITIVE)
def test_each_field_polynomial_is_primitive(m):
    assert PRIMITIVE[m].bit_length() == m + 1
    assert sorted(powers_of_x(m)) == list(range(1, 2**m))


@pytest.mark.parametrize(("message_bits", "distance"), [(6, 3), (7, 5), (30, 8), (608, 91)])
def test_the_bch_generator_has_the_designed_roots_and_no_others(message_bits, distance):
    code = Bch(message_bits, distance)
    powers = powers_of_x(code.field_bits)
    order = len(powers)
    conjugates = {e * 2**j % order for e in range(1, distance) for j in range(code.field_bits)}
    assert {e for e in range(order) if not evaluate(code.generator, e, powers)} == conjugates
    assert code.check_bits == code.generator.bit_length() - 1 == len(conjugates)
    assert message_bits + code.check_bits <= order

    message = Random(1).getrandbits(message_bits) | 1
    codeword = message << code.check_bits | code.check(message)
    assert not any(evaluate(codeword, e, powers) for e in range(1, distance))


@pytest.mark.parametrize(
    ("message_bits", "distance", "generator"),
    [(4, 3, 0o13), (11, 3, 0o23), (7, 5, 0o721), (5, 7, 0o2467), (21, 5, 0o3551)],
)
def test_small_generators_are_the_textbook_ones(message_bits, distance, generator):
    assert Bch(message_bits, distance).generator == generator


@pytest.mark.parametrize("distance", [3, 4, 5, 7, 11, 31])
@pytest.mark.parametrize("message_bits", [2, 7, 8, 12])
def test_bch_reaches_its_designed_distance(message_bits, distance):
    assert least_weight(Bch(message_bits, distance), message_bits) >= distance
