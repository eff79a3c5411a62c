"""The three messages of a session as bytes: the tag's message, the reply and the proof."""

from dataclasses import dataclass, field
from hmac import compare_digest

from . import envelope
from .bits import MalformedError, from_bytes, to_bytes
from .generator import Generator, Label
from .options import Mutual
from .plaintext import Plaintext
from .profile import HANDLE_SIZE, Profile
from .state import State, padded

CHALLENGE_SIZE = 16
PROOF_SIZE = 8

# The one answer to every message that is not accepted. No profile has an empty reply.
REJECTION = b""


@dataclass(frozen=True)
class SessionKey:
    """One side's secret for one session: all that is needed to write or read what it sends."""

    profile: Profile
    session: int
    key: int = field(repr=False)

    @property
    def handle(self) -> bytes:
        """What the tag's message starts with: the lookup value, or in the clear the key itself."""
        if padded(self.profile, self.session):
            return Generator(self.key, self.session).stream(Label.LOOKUP, HANDLE_SIZE)
        return self.key.to_bytes(HANDLE_SIZE)

    def write_message(self, challenge: bytes, plaintext: int) -> bytes:
        m = self.profile.message_bits
        if not padded(self.profile, self.session):
            return self.handle + to_bytes(plaintext, m)
        prs = self._generator(challenge)
        return self.handle + envelope.seal(self.profile, prs, Label.MESSAGE, plaintext, m)

    def read_message(self, challenge: bytes, message: bytes) -> int:
        """The plaintext of a message that the caller found to start with this key's handle."""
        body, m = message[HANDLE_SIZE:], self.profile.message_bits
        if not padded(self.profile, self.session):
            return from_bytes(body, m)
        return envelope.unseal(self.profile, self._generator(challenge), Label.MESSAGE, body, m)

    def write_reply(self, challenge: bytes, plaintext: int) -> bytes:
        m = self.profile.reply_bits
        if self._reply_is_bare:
            return bytes([plaintext])
        if self._reply_is_clear:
            return self.handle + to_bytes(plaintext, m)
        return envelope.seal(self.profile, self._generator(challenge), Label.REPLY, plaintext, m)

    def read_reply(self, challenge: bytes, reply: bytes) -> int:
        m = self.profile.reply_bits
        if self._reply_is_bare:
            return from_bytes(reply, 8)
        if self._reply_is_clear:
            if not compare_digest(reply[:HANDLE_SIZE], self.handle):
                raise MalformedError
            return from_bytes(reply[HANDLE_SIZE:], m)
        return envelope.unseal(self.profile, self._generator(challenge), Label.REPLY, reply, m)

    def proof(self, challenge: bytes) -> bytes:
        """Shows that the tag holds this state. Only ARQ has it."""
        if not self.profile.arq:
            return b""
        return self._generator(challenge).stream(Label.PROOF, PROOF_SIZE)

    @property
    def _reply_is_bare(self) -> bool:
        """The paper's plain `Open`."""
        return self.profile.mutual is Mutual.OFF and not self.profile.arq

    @property
    def _reply_is_clear(self) -> bool:
        return self.profile.mutual is not Mutual.OFF and not padded(self.profile, self.session)

    def _generator(self, challenge: bytes) -> Generator:
        return Generator(self.key, self.session, challenge if self.profile.challenged else None)


def tag_key(state: State) -> SessionKey:
    return SessionKey(state.profile, state.session, state.key(0))


def reply_key(state: State, message: Plaintext) -> SessionKey:
    """The key of the reply to this message."""
    if state.profile.mutual is not Mutual.OFF:
        return SessionKey(state.profile, state.session, state.key(1))
    # With one vector, a clear session has just shown its key to every listener. The next is unseen.
    return SessionKey(state.profile, state.session, state.update(message.LRVs).key(0))
