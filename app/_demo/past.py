"""The demo's past: weeks of taps through the real reader driver and engine, on a clock set back.

Only the relays are left out, since each would stay on for its seconds.
"""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from ...core._model.cards import Card
from ...core._model.doors import Door
from ...core._model.errors import TagwardError
from ...core._model.events import Direction, Reason
from ...core._site import Site
from ...core._system.progress import Progress
from ...core._tags.engine import Engine
from ...devices._emulated.cards import EmulatedCard
from ...devices._emulated.pn532 import EmulatedPn532
from ...devices._foreign import name_smart_card
from ...devices._registry import open_reader

FRONT, WORKSHOP, SERVERS = range(3)
_READERS = 8


class Clock:
    """Shows a time that is set, or else the real one."""

    def __init__(self) -> None:
        self.set_to: float | None = None

    def __call__(self) -> float:
        return time.time() if self.set_to is None else self.set_to


class Step(NamedTuple):
    at: datetime
    who: int | None
    """An index into the people. None is a stranger."""
    door: int
    leaving: bool = False


@dataclass(frozen=True)
class _Doorway:
    door_id: int
    direction: Direction | None

    def lock_ready(self) -> bool:
        return True

    def unlock(self, event_id: int) -> None:
        """The past moves no lock."""

    def relock(self) -> None:
        """The past moves no lock."""

    def worth_logging(self, reason: Reason, tag_id: int | None) -> bool:
        return True


class Moment(NamedTuple):
    at: datetime
    card: EmulatedCard
    happen: Callable[[Engine, Card], object]


def play(site: Site, clock: Clock, story: Sequence[Moment], progress: Progress) -> None:
    """Bring each card to a reader at its time, and then set the clock right.

    A reader pauses to power a card up, so the next few cards wait ready on readers of their own.
    """
    with ExitStack() as stack:
        engine = stack.enter_context(closing(Engine(site, name_smart_card)))
        chips = [stack.enter_context(EmulatedPn532()) for _ in range(_READERS)]
        readers = [stack.enter_context(closing(open_reader(f"pn532:{c.port}"))) for c in chips]
        pool, done = stack.enter_context(ThreadPoolExecutor(_READERS)), 0
        while batch := _of_different_cards(story[done : done + _READERS]):
            progress(done, len(story))
            for chip, moment in zip(chips, batch, strict=False):
                chip.place(moment.card)
            cards = list(pool.map(lambda reader: reader.poll(), readers[: len(batch)]))
            for chip, moment, card in zip(chips, batch, cards, strict=False):
                if card is None:
                    raise TagwardError("The demo's emulated reader found no tag.")
                clock.set_to = moment.at.timestamp()
                moment.happen(engine, card)
                chip.lift()
            done += len(batch)
    clock.set_to = None


def tap_at(door: Door, leaving: bool, engine: Engine, card: Card) -> None:
    way = (Direction.OUT if leaving else Direction.IN) if door.setup.exit_reader else None
    engine.tap(_Doorway(door.id, way), card)


def _of_different_cards(moments: Sequence[Moment]) -> Sequence[Moment]:
    cards = [id(moment.card) for moment in moments]
    return moments[: next((n for n, card in enumerate(cards) if card in cards[:n]), len(cards))]


def comings_and_goings(people: Sequence[dict[str, Any]], now: datetime, days: int) -> list[Step]:
    """Make up what these people did on the last days, up to now, in order."""
    midnight = now.replace(hour=0, minute=0, second=0, microsecond=0)
    starts = (midnight - timedelta(ago) for ago in range(days))
    steps = (step for start in starts for step in _one_day(people, start))
    return sorted((step for step in steps if step.at < now), key=lambda step: step.at)


def _one_day(people: Sequence[dict[str, Any]], midnight: datetime) -> Iterator[Step]:
    luck, working = random.Random(midnight.toordinal()), midnight.weekday() < 5

    def around(hour: float, spread: float) -> datetime:
        return midnight + timedelta(hours=min(max(luck.gauss(hour, spread), 0), 23.9))

    for who, person in enumerate(people):
        groups = person["groups"]
        if person.get("away") or luck.random() > (0.7 if working or "Security" in groups else 0.04):
            continue
        first, last = (
            (20.2, 22.7)
            if "Cleaners" in groups
            else (6.5, 15)
            if "Security" in groups
            else (8.7, 17.2)
        )
        yield Step(around(first, 0.3 if "Cleaners" in groups else 0.6), who, FRONT)
        yield Step(around(last, 0.7), who, FRONT, leaving=True)
        if first < 12 and luck.random() < 0.15:
            yield Step(lunch := around(12.3, 0.4), who, FRONT, leaving=True)
            yield Step(lunch + timedelta(minutes=45), who, FRONT)
        for door, chance in ((WORKSHOP, 0.3), (SERVERS, 0.8 if "IT" in groups else 0.02)):
            if luck.random() < chance:
                yield Step(around((first + last) / 2, (last - first) / 6), who, door)
    if working and luck.random() < 0.5:
        yield Step(around(13, 3), None, FRONT)
