"""Guessing which of the plugged-in devices are a reader and a relay. No port is opened.

A PN532 and most relays sit behind ordinary USB serial chips, so this is only ever a suggestion.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ._addresses import Address, Driver
from ._ports import PortInfo
from ._registry import LCUS, NUMATO, PCSC, PN532, WAVESHARE

_CH340, _NUMATO = "1a86:7523", "2a19:"
# CP210x, FT232R, PL2303 and CH340: the most likely to be a PN532's adapter first.
_ADAPTERS = ("10c4:ea60", "0403:6001", "067b:2303", _CH340)


class Guess(NamedTuple):
    address: Address
    where: str
    """The port or reader as the system names it."""


def guess_devices(
    ports: Sequence[PortInfo], pcsc_readers: Sequence[str], is_free: Callable[[Address], bool]
) -> tuple[Guess | None, Guess | None]:
    """Give the likeliest reader and the likeliest relay that no door uses yet."""
    free = [port for port in ports if port.usb and is_free(Address(PN532, port.name))]
    relays = {port: driver for port in free if (driver := _surely_a_relay(port))}
    rest = sorted((port for port in free if port not in relays), key=_rank)
    # A reader for contact cards, or a slot for a SAM, is of no use at a door.
    names = (n for n in pcsc_readers if re.search("ACR12|PICC|NFC|contactless", n, re.I))
    reader = next((Guess(at, at.place) for n in names if is_free(at := Address(PCSC, n))), None)
    if reader is None and rest:
        port = rest.pop(0)
        reader = Guess(Address(PN532, port.name), port.device)
    relays |= {port: LCUS if port.chip == _CH340 else WAVESHARE for port in reversed(rest)}
    guesses = (Guess(Address(d, p.name, d.channels[0]), p.device) for p, d in relays.items())
    return reader, next(guesses, None)


def _surely_a_relay(port: PortInfo) -> Driver | None:
    if port.chip.startswith(_NUMATO):
        return NUMATO
    return WAVESHARE if re.search("RS.?485", port.description, re.I) else None


def _rank(port: PortInfo) -> int:
    return _ADAPTERS.index(port.chip) if port.chip in _ADAPTERS else len(_ADAPTERS)
