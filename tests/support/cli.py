"""The `tagward` command, in this process or as a process of its own."""

import json
import subprocess
import sys
from contextlib import contextmanager

from click.testing import CliRunner

from tagward.app._cli import cli
from tests.support.device_kit import wait_until

COMMAND = [sys.executable, "-m", "tagward.app"]


def run(*arguments, status=0, stdin=None):
    """On the site that TAGWARD_SITE names. Returns click's result."""
    result = CliRunner().invoke(cli, [str(a) for a in arguments], stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    assert "unexpectedly" not in result.stderr
    return result


def run_json(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


def refusal(*arguments):
    """The message of a command that must fail."""
    result = run(*arguments, status=1)
    assert result.stdout == ""
    return result.stderr


def spawn(*arguments, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*COMMAND, *map(str, arguments)], text=True, **pipes | options)


@contextmanager
def serving(site):
    """`tagward serve` as a process, once its doors are online."""
    with spawn("--site", site.folder, "serve", stderr=subprocess.DEVNULL) as service:
        try:
            wait_until(lambda: all(status.online for status in site.door_statuses().values()))
            yield service
        finally:
            service.terminate()
