"""The tag's transitions. Whoever runs them stores each new state before sending anything."""

from dataclasses import dataclass, field

from .bits import MalformedError, Random
from .messages import reply_key, tag_key
from .options import Keyword, Verdict
from .plaintext import Plaintext, compose, parse
from .state import LAST_SESSION, State


@dataclass(frozen=True)
class Tag:
    state: State
    pending: int | None = field(default=None, repr=False)
    """The plaintext of this session, once drawn. A second one would share the first one's pad."""

    def pending_plaintext(self) -> Plaintext:
        if self.pending is None:
            raise ValueError("the tag has not answered in this session")
        profile = self.state.profile
        return parse(profile, self.state.session, profile.tag_lrvs, self.pending)


@dataclass(frozen=True)
class Acknowledged:
    tag: Tag
    verdict: Verdict
    proof: bytes


def answer(tag: Tag, challenge: bytes, keyword: Keyword, random: Random) -> tuple[Tag, bytes]:
    """Send the key message. An unacknowledged one is repeated, with the keyword that it had."""
    state, pending = tag.state, tag.pending
    if pending is None:
        pending = compose(state.profile, state.session, state.profile.tag_lrvs, keyword, random)
    return Tag(state, pending), tag_key(state).write_message(challenge, pending)


def acknowledge(tag: Tag, challenge: bytes, reply: bytes) -> Acknowledged | None:
    """Advance on the verifier's reply to our answer. None means that the tag stays as it is."""
    state, profile = tag.state, tag.state.profile
    sent = tag.pending_plaintext()
    if state.session == LAST_SESSION:
        return None
    try:
        plaintext = reply_key(state, sent).read_reply(challenge, reply)
        received = parse(profile, state.session, profile.vectors - profile.tag_lrvs, plaintext)
    except MalformedError:
        return None
    if received.keyword not in tuple(Verdict) or plaintext >> profile.reply_bits:
        return None
    following = state.update(sent.LRVs + received.LRVs)
    proof = tag_key(following).proof(challenge)
    return Acknowledged(Tag(following), Verdict(received.keyword), proof)
