"""What the verifier remembers of one smart tag, and its stored form."""

import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from .bits import ByteReader, to_bytes
from .generator import KEY_SIZE
from .messages import tag_key
from .profile import HANDLE_SIZE
from .state import State, encode_state, read_state

PAST_STATES = 8


class Moment(NamedTuple):
    """A place in the order of things that the verifier saw. It needs no wall clock."""

    run: int
    """Differs at each start of the verifier, and is never 0."""
    tick: int

    def precedes(self, challenge: "Moment") -> bool:
        # A challenge does not outlive its run, so any other run came before it.
        return self.run != challenge.run or self.tick < challenge.tick


class Past(NamedTuple):
    """A session that the verifier accepted. Its key recognizes a message but opens nothing."""

    session: int
    handle: bytes
    key: bytes
    left: Moment | None
    """When the verifier saw that the tag had moved on."""

    def __repr__(self) -> str:
        return f"Past(session={self.session}, left={self.left})"


@dataclass(frozen=True, repr=False)
class Exchange:
    """The plaintexts of the last accepted session, kept so that its reply can be repeated."""

    message: int
    reply: int
    reply_key: int


@dataclass(frozen=True)
class Record:
    state: State
    handle: bytes = field(repr=False)
    """What the tag's next message will start with."""
    refreshed: tuple[int, ...]
    """For each entry of the tag's vector, the last session that refreshed it, or 0."""
    past: tuple[Past, ...] = ()
    """Newest first."""
    last: Exchange | None = None

    @property
    def handles(self) -> list[bytes]:
        return [self.handle, *(past.handle for past in self.past)]


def new_record(state: State) -> Record:
    return Record(state, tag_key(state).handle, (0,) * state.profile.n)


_PAST = struct.Struct(f">I{HANDLE_SIZE}s{KEY_SIZE}sQQ")


def encode_record(record: Record) -> bytes:
    profile = record.state.profile
    parts = [
        encode_state(record.state),
        record.handle,
        struct.pack(f">{profile.n}IB", *record.refreshed, len(record.past)),
        *(_PAST.pack(p.session, p.handle, p.key, *(p.left or (0, 0))) for p in record.past),
    ]
    if last := record.last:
        parts += [
            to_bytes(last.message, profile.message_bits),
            to_bytes(last.reply, profile.reply_bits),
            last.reply_key.to_bytes(KEY_SIZE),
        ]
    return b"".join(parts)


def decode_record(data: bytes) -> Record:
    reader = ByteReader(data)
    state = read_state(reader)
    profile = state.profile
    handle = reader.take(HANDLE_SIZE)
    *refreshed, count = struct.unpack(f">{profile.n}IB", reader.take(4 * profile.n + 1))
    past = tuple(
        Past(session, old_handle, key, Moment(run, tick) if run else None)
        for session, old_handle, key, run, tick in _PAST.iter_unpack(
            reader.take(count * _PAST.size)
        )
    )
    last = None
    if past:
        message, reply = reader.bits(profile.message_bits), reader.bits(profile.reply_bits)
        last = Exchange(message, reply, reader.number(KEY_SIZE))
    reader.end()
    return Record(state, handle, tuple(refreshed), past, last)
