"""A real ser2net on 127.0.0.1, in front of an emulated device's pty."""

import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.support.device_kit import wait_until
from tests.support.outside import program


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def ser2net(device, scheme, folder, *, baud=115200, number=None):
    """Yields the port for an address. `scheme` is `socket` or `rfc2217`."""
    command = program("ser2net", "ser2net")
    number = number or free_port()
    telnet = "telnet(rfc2217)," if scheme == "rfc2217" else ""
    config = folder / f"ser2net-{number}.yaml"
    config.write_text(
        "connection: &door\n"
        f"  accepter: {telnet}tcp,127.0.0.1,{number}\n"
        f"  connector: serialdev,{device},{baud}n81,local\n"
        "  options:\n"
        "    kickolduser: true\n"
        "    chardelay: false\n"
    )
    # -u: no lock files in a folder that the whole machine shares.
    server = subprocess.Popen([command, "-n", "-u", "-c", config])
    try:
        # Connecting to find out would open and close the device behind the test's back.
        listening = f"0100007F:{number:04X} 00000000:0000 0A"
        wait_until(lambda: listening in Path("/proc/net/tcp").read_text())
        # A pty has no modem lines, so ser2net cannot confirm that it has set them.
        yield f"{scheme}://127.0.0.1:{number}" + ("?ign_set_control" if telnet else "")
    finally:
        server.kill()
        server.wait()
