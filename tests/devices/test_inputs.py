import socket
import threading
from contextlib import ExitStack, closing, suppress
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager
from serial.urlhandler.protocol_loop import Serial as Loop

from tagward.devices._contracts import DeviceError
from tagward.devices._emulated.relays import EmulatedLcus
from tagward.devices._inputs import DebouncedInput
from tagward.devices._open import open_input, open_lock
from tests.support.device_kit import chip_and_reader, wait_until

# pyserial 3.5 starts its rfc2217 thread in an old-fashioned way.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")


class Wired(Loop):
    cts = dsr = cd = ri = False


class ModemServer:
    """An RFC 2217 server for one client, with four switches."""

    def __init__(self):
        self.line = Wired("loop://", timeout=0)
        self.data = b""
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = f"rfc2217://127.0.0.1:{self._server.getsockname()[1]}"
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        with self._server, self._server.accept()[0] as peer, suppress(ConnectionError):
            manager = PortManager(self.line, SimpleNamespace(write=peer.sendall))
            peer.settimeout(0.02)
            while not self._stop.is_set():
                with suppress(TimeoutError):
                    if not (received := peer.recv(1024)):
                        return
                    self.data += b"".join(manager.filter(received))
                manager.check_modem_lines(force_notification=True)

    def close(self):
        self._stop.set()
        self._thread.join(10)


def test_four_inputs_and_a_relay_share_one_port():
    with closing(ModemServer()) as server, ExitStack() as stack:
        inputs = {
            pin: stack.enter_context(closing(open_input(f"serial:{server.port}#{pin}", None)))
            for pin in ("cts", "dsr", "cd", "ri")
        }
        for pin, each in inputs.items():
            setattr(server.line, pin, True)
            wait_until(each.active)
            assert [name for name in inputs if inputs[name].active()] == [pin]
            setattr(server.line, pin, False)
            wait_until(lambda each=each: not each.active())
        with closing(open_lock(f"lcus:{server.port}")) as lock:
            lock.drive(unlocked=True)
        wait_until(lambda: server.data.hex() == "a00101a2")
        server.close()
        with pytest.raises(DeviceError, match="was lost"):
            wait_until(inputs["cts"].active)


@pytest.mark.parametrize("pin", ["p30", "p31", "p33", "p35"])
def test_a_readers_pin_follows_its_switch(pin):
    with chip_and_reader() as (chip, reader):
        button = open_input(f"reader:#{pin}", reader)
        contact = open_input(f"reader:#{pin},invert", reader)
        assert (button.active(), contact.active()) == (False, True)
        chip.set_pin(pin, low=True)
        assert (button.active(), contact.active()) == (True, False)
        button.close()
        assert reader.poll() is None


def test_bounces_do_not_count():
    calls = [[0], [1, 0], [1, 1, 1, 0], [1, 1, 1, 1], [0, 0, 1], [1], [0, 0, 0, 0]]
    levels = (bool(level) for call in calls for level in call)
    switch = DebouncedInput(levels.__next__, lambda: None, inverted=False)
    assert [switch.active() for _ in range(6)] == [False, False, True, True, True, False]


def test_a_pin_needs_a_pn532():
    with pytest.raises(DeviceError, match="needs a PN532"):
        open_input("reader:#p30", None)


def test_a_port_without_modem_lines_is_refused_and_let_go():
    with EmulatedLcus() as board:
        with pytest.raises(DeviceError, match="no modem lines"):
            open_input(f"serial:{board.port}#cts", None)
        serial.Serial(board.port, exclusive=True).close()
