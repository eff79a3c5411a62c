"""Whole commands, as processes: how they start, and how they grow with the site."""

import csv
import os
import shutil
import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path
from statistics import median

from tagward.core._site import Site
from tests.benchmarks.figures import Figure, milliseconds, side_by_side
from tests.benchmarks.sites import add_logged_taps, make_site, real_tags

TAGWARD = Path(sysconfig.get_path("scripts")) / "tagward"


def write_people(path, count):
    with path.open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["Name", "Staff number", "Department", "Valid until", "Card"])
        for n in range(count):
            name = f"Imported {n * 7919 % 1_000_003}"
            rows.writerow([name, f"S{n}", f"Team {n % 20}", "2030-12-31", f"04:{n:012X}"])
    return path


def finish(*command):
    """The process's milliseconds and its peak megabytes."""
    environment = os.environ | {"TAGWARD_PASSPHRASE": "a passphrase for the benchmark"}
    usage = []

    def run():
        # A process inherits its parent's peak, so a small one of its own starts the command.
        done = subprocess.run(
            [sys.executable, "-c", _PEAK, *command],
            env=environment,
            check=True,
            capture_output=True,
        )
        usage.append(int(done.stdout) / 1024)

    return milliseconds(run), usage[0]


_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def at_size(folder, people):
    """Each of these people has a tag and five events, except in the import."""
    folder.mkdir()
    with make_site(folder / "site", people) as site:
        real_tags(site, range(1, people + 1))
        add_logged_taps(site, 5 * people)
    on_site = (TAGWARD, "--site", folder / "site")
    sheet = write_people(folder / "people.csv", people)

    def importing():
        shutil.rmtree(folder / "empty", ignore_errors=True)
        Site.create(folder / "empty").close()
        return finish(TAGWARD, "--site", folder / "empty", "person", "import", sheet)

    return {
        "import": importing,
        "export of people": partial(finish, *on_site, "person", "export", folder / "out.csv"),
        "export of the log": partial(finish, *on_site, "events", "--csv"),
        "backup": partial(finish, *on_site, "backup", folder / "site.backup"),
        "check": partial(finish, *on_site, "check"),
    }


def measure(folder, scaled):
    few = scaled(10_000)
    small, large = at_size(folder / "small", few), at_size(folder / "large", 10 * few)
    for what in large:
        runs = [(*small[what](), *large[what]()) for _ in range(scaled(5))]
        took_few, peak_few, took, peak = map(median, zip(*runs, strict=True))
        label, against = f"{what}, {10 * few:,} people", f"{few:,} people"
        yield Figure(label, took / 1000, "s", took_few / 1000, against, 12)
        if what.startswith("export"):
            yield Figure(f"{label}: peak memory", peak, "MB", peak_few, against, 1.25)


def measure_start(folder, scaled):
    with make_site(folder / "start", 50) as site:
        commands = {
            "python -c pass": (sys.executable, "-c", "pass"),
            "tagward --help": (TAGWARD, "--help"),
            "tagward tag list": (TAGWARD, "--site", site.folder, "tag", "list"),
        }

    # An installed package has its bytecode, whatever this shell says about writing it.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder)}

    def timed(command):
        return lambda: milliseconds(
            lambda: subprocess.run(command, env=environment, check=True, capture_output=True)
        )

    python, *ours = side_by_side(scaled(40), *map(timed, commands.values()))
    against, *names = commands
    for name, took in zip(names, ours, strict=True):
        yield Figure(name, took, "ms", python, against, 10)
