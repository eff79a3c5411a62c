"""The paper's figures, worked by hand."""

import io

from tagward.core._protocol import verifier
from tagward.core._protocol.options import Keyword, Mutual, Verdict
from tagward.core._protocol.profile import make_profile
from tagward.core._protocol.record import Moment, new_record
from tagward.core._protocol.state import State, Vector
from tagward.core._protocol.tag import Tag, acknowledge, answer

CHALLENGE = verifier.Challenge(bytes(16), Moment(1, 1))

# Figure 1 with n = 3, l = 8 and ARV = (11, 22, 33) in hex. Each session sends ARV[keyentry] with
# the LRV, sets that entry to zero, and XORs the LRV in.
#
#   i  keyentry  key  LRV       after u2  after u4
#   1  3         33   0f f0 aa  11 22 00  1e d2 aa
#   2  2         d2   01 02 03  1e 00 aa  1f 02 a9
#   3  1         1f   80 40 20  00 02 a9  80 42 89
#   4  3         89   ff 00 5c  80 42 00  7f 42 5c
AP1_BY_HAND = [
    (3, "33", "0ff0aa", "1ed2aa"),
    (2, "d2", "010203", "1f02a9"),
    (1, "1f", "804020", "804289"),
    (3, "89", "ff005c", "7f425c"),
]


def test_ap1_follows_the_example_worked_by_hand():
    state = State(make_profile("ap1", n=3, l=8, keyword_bits=8), 1, (Vector((0x11, 0x22, 0x33)),))
    tag, record = Tag(state), new_record(state)
    for keyentry, key, LRV, ARV in AP1_BY_HAND:
        assert tag.state.keyentry == keyentry
        random = io.BytesIO(bytes.fromhex(LRV)).read
        tag, message = answer(tag, CHALLENGE.value, Keyword.OPEN, random)
        assert message.hex() == f"{key:0>32}{LRV}01"
        wrong_key = message[:15] + bytes([message[15] ^ 1]) + message[16:]
        assert verifier.examine(record, CHALLENGE, wrong_key) == verifier.Invalid()
        fresh = verifier.examine(record, CHALLENGE, message)
        record = verifier.accept(record, fresh, Verdict.OPEN, Moment(1, 2), random)
        assert verifier.reply(record, CHALLENGE) == b"\x01"
        tag = acknowledge(tag, CHALLENGE.value, b"\x01").tag
        assert tag.state == record.state
        assert bytes(tag.state.vectors[0].ARV).hex() == ARV


def test_ap2_chains_its_seed_as_in_line_11():
    state = State(make_profile("ap2", n=2, l=8), 1, (Vector((0x11, 0x22)),))
    seeds = []
    for LRV in ({1: 0x0F, 2: 0xF0}, {1: 0x01, 2: 0x02}, {1: 0, 2: 0}):
        seeds.append(state.key(0))
        state = state.update([LRV])
    # 22, then 22 ^ (11 ^ 0f), then 3c ^ (f0 ^ 02).
    assert seeds == [0x22, 0x3C, 0xCE]


def test_randomness_from_both_sides_puts_the_verifiers_into_both_vectors():
    profile = make_profile("ap1", n=2, l=8, mutual=Mutual.BOTH)
    state = State(profile, 1, (Vector((0x11, 0x22)), Vector((0x33, 0x44))))
    following = state.update([{1: 0x0F, 2: 0xF0}, {1: 0x01, 2: 0x02}])
    assert [vector.ARV for vector in following.vectors] == [(0x1F, 0xF2), (0x32, 0x02)]
