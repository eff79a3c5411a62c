"""Suggesting a reader and a relay among what is plugged in."""

import pytest

from tagward.devices._guess import guess_devices
from tagward.devices._ports import PortInfo

PORTS = {
    "cp2102": ("CP2102 USB to UART", "10c4:ea60"),
    "ch340": ("USB Serial", "1a86:7523"),
    "ch340b": ("USB Serial", "1a86:7523"),
    "ft232": ("FT232R USB UART", "0403:6001"),
    "rs485": ("USB TO RS485", "0403:6001"),
    "numato": ("Numato Lab 1 Channel", "2a19:0c05"),
    "builtin": ("Serial port", ""),
    "taken": ("CP2102 USB to UART", "10c4:ea60"),
}


@pytest.mark.parametrize(
    ("plugged", "pcsc", "reader", "lock"),
    [
        ("ch340 cp2102", [], "pn532:cp2102", "lcus:ch340#1"),
        ("rs485 ch340", [], "pn532:ch340", "waveshare:rs485#1"),
        ("ft232 cp2102", [], "pn532:cp2102", "waveshare:ft232#1"),
        ("ch340 ch340b", [], "pn532:ch340", "lcus:ch340b#1"),
        ("numato taken builtin", ["Smart card slot"], None, "numato:numato#0"),
        ("ch340", ["ACS ACR122U 00"], "pcsc:ACS ACR122U 00", "lcus:ch340#1"),
        ("builtin", [], None, None),
    ],
)
def test_the_likeliest_free_devices(plugged, pcsc, reader, lock):
    ports = [PortInfo(n, n, PORTS[n][0], bool(PORTS[n][1]), PORTS[n][1]) for n in plugged.split()]
    found = guess_devices(ports, pcsc, lambda address: address.place != "taken")
    assert [each and str(each.address) for each in found] == [reader, lock]
