"""Listing this computer's ports and readers. Nothing is opened, and nothing is sent."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from serial.tools.list_ports import comports

from ._contracts import DeviceError
from ._pcsc.service import reader_names

_LINKS = Path("/dev/serial")


@dataclass(frozen=True)
class PortInfo:
    name: str
    """What to put in an address: one that outlasts a restart or a replug, where there is one."""
    device: str
    """What the system calls it just now, such as /dev/ttyUSB0."""
    description: str
    usb: bool
    chip: str = ""
    """A USB port's vendor and product, such as `1a86:7523`."""


def list_ports() -> list[PortInfo]:
    """List the serial ports, USB ports first."""
    ports = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    by_id, by_path = _links("by-id"), _links("by-path")
    twins = Counter((port.vid, port.pid, port.serial_number) for port in ports)
    listed = []
    for port in ports:
        # Adapters without a serial number of their own all claim one name in by-id, and the last
        # to arrive gets it: one door's command would reach another door's lock.
        unique = (
            port.serial_number not in (None, "", "0001")
            and twins[port.vid, port.pid, port.serial_number] == 1
        )
        names = by_path | by_id if unique else by_id | by_path
        nameless = port.description in ("n/a", Path(port.device).name)
        description = "Serial port" if nameless else port.description
        name = names.get(port.device, port.device)
        chip = "" if port.vid is None else f"{port.vid:04x}:{port.pid or 0:04x}"
        listed.append(PortInfo(name, port.device, description, bool(chip), chip))
    return listed


def list_pcsc_readers() -> list[str]:
    """List the PC/SC readers: none if pyscard or the service is missing. `diagnose` says which."""
    try:
        return reader_names()
    except DeviceError:
        return []


def _links(folder: str) -> dict[str, str]:
    return {os.path.realpath(link): str(link) for link in sorted((_LINKS / folder).glob("*"))}
