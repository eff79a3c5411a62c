import pytest
from hypothesis import given
from hypothesis import strategies as st

from tagward.devices._pn532.frames import MAX_BODY, Frame, Parser, Signal, encode

bodies = st.integers(0, MAX_BODY - 1).flatmap(
    lambda size: st.binary(min_size=size, max_size=size).map(lambda data: b"\xd5" + data)
)
# Plain random bytes would hardly ever look like the start of a frame.
pieces = st.sampled_from([b"\0", b"\xff", b"\0\xff", b"\0\xff\xff\xff", b"\0\xff\x03\xfd\xd5"])
streams = st.lists(st.binary(max_size=12) | pieces | bodies.map(encode), max_size=12).map(b"".join)


def byte_by_byte(stream):
    parser = Parser()
    return [item for byte in stream for item in parser.feed(bytes([byte]))]


@given(streams, st.binary())
def test_any_bytes_give_the_same_frames_however_they_arrive(stream, trailing):
    whole = Parser().feed(stream)
    assert byte_by_byte(stream) == whole
    assert Parser().feed(stream + trailing)[: len(whole)] == whole


@given(streams)
def test_the_parser_never_asks_for_more_than_a_frame_or_than_is_needed(stream):
    parser, promised = Parser(), 1
    for byte in stream:
        promised -= 1
        found = parser.feed(bytes([byte]))
        assert not found or promised <= 0
        assert 0 < parser.missing <= MAX_BODY + 1
        promised = parser.missing


@given(st.binary(max_size=40).filter(lambda noise: b"\xff" not in noise), bodies)
def test_a_frame_is_found_after_noise(noise, body):
    assert Parser().feed(noise + encode(body) + noise) == [Frame(body)]


def test_frames_are_laid_out_as_in_the_user_manual():
    assert encode(b"\xd4\x02").hex(" ") == "00 00 ff 02 fe d4 02 2a 00"
    assert encode(b"\x7f").hex(" ") == "00 00 ff 01 ff 7f 81 00"
    assert encode(b"\xd4" + bytes(254))[:6].hex(" ") == "00 00 ff ff 01 d4"
    assert encode(b"\xd4" + bytes(264))[:9].hex(" ") == "00 00 ff ff ff 01 09 f6 d4"
    assert Parser().feed(bytes.fromhex("0000ff00ff00 0000ffff0000")) == [Signal.ACK, Signal.NACK]


def test_a_frame_over_the_limit_is_neither_sent_nor_awaited():
    with pytest.raises(ValueError, match="265"):
        encode(bytes(MAX_BODY + 1))
    too_long = bytes.fromhex("0000ffffff 010a f5 d5")
    assert Parser().feed(too_long + Signal.ACK.value) == [Signal.ACK]


def test_a_cut_off_frame_does_not_hide_the_next():
    good = encode(b"\xd5\x4b\x00")
    parser = Parser()
    assert parser.feed(encode(b"\xd5" + b"x" * 99)[:20] + good) == []
    assert parser.give_up() == [Frame(b"\xd5\x4b\x00")]
    damaged, found = Parser().feed(encode(b"\xd5abcdef")[:8] + good)
    assert not damaged.intact
    assert found == Frame(b"\xd5\x4b\x00")
