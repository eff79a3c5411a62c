"""An adversary's copy of a tag, kept as close to the real one as its knowledge allows."""

from contextlib import suppress

from .._protocol.bits import MalformedError, Random
from .._protocol.messages import reply_key, tag_key
from .._protocol.options import Keyword, Verdict
from .._protocol.plaintext import compose, parse
from .._protocol.profile import Profile
from .._protocol.state import LRV, initialize, padded
from .._protocol.tag import Tag, answer
from .bench import Session


class Shadow:
    """It knows the profile and the session number. Whatever else it lacks, it guesses.

    It runs the real update, so an entry comes right once that entry has been zeroed and every
    refresh of it since has been heard.
    """

    def __init__(self, tag: Tag, random: Random) -> None:
        self.tag = tag
        self._random = random

    @classmethod
    def guessing(cls, profile: Profile, random: Random) -> "Shadow":
        return cls(Tag(initialize(profile, random)), random)

    def speak(self, challenge: bytes) -> bytes:
        return answer(self.tag, challenge, Keyword.OPEN, self._random)[1]

    def forge_reply(self, challenge: bytes) -> bytes:
        """An `Open` under the key that it believes in. The paper's bare one needs no key."""
        profile, i = self.tag.state.profile, self.tag.state.session
        tag, _ = answer(self.tag, challenge, Keyword.OPEN, self._random)
        lrvs = profile.vectors - profile.tag_lrvs
        plaintext = compose(profile, i, lrvs, Verdict.OPEN, self._random)
        return reply_key(tag.state, tag.pending_plaintext()).write_reply(challenge, plaintext)

    def hear(self, session: Session) -> None:
        state, profile = self.tag.state, self.tag.state.profile
        key = tag_key(state)
        if padded(profile, state.session) and not session.message.startswith(key.handle):
            self.miss()
            return
        plaintext = key.read_message(session.challenge, session.message)
        sent = parse(profile, state.session, profile.tag_lrvs, plaintext)
        LRVs = sent.LRVs
        if lrvs := profile.vectors - profile.tag_lrvs:
            with suppress(MalformedError):
                plaintext = reply_key(state, sent).read_reply(session.challenge, session.reply)
                LRVs += parse(profile, state.session, lrvs, plaintext).LRVs
        self._advance(LRVs)

    def miss(self) -> None:
        """Follow a session that it did not hear. A stolen pending plaintext still tells it part."""
        self._advance(() if self.tag.pending is None else self.tag.pending_plaintext().LRVs)

    def _advance(self, known: tuple[LRV, ...]) -> None:
        state = self.tag.state
        unknown: list[LRV] = [{}] * (state.profile.vectors - len(known))
        self.tag = Tag(state.update([*known, *unknown]))
