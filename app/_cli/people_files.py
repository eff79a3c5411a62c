"""`person import` and `person export`."""

from pathlib import Path

import click

from ...core._errors import TagwardError
from ...core._files import replacing
from ...core._reports import write_csv
from .shared import open_site


@click.command("import")
@click.argument("file", type=click.Path(path_type=Path))
def import_people(file: Path) -> None:
    """Add and update people from a file."""
    raise TagwardError("Importing is not built yet. Use `tagward person add`.")


@click.command("export")
@click.argument("file", type=click.Path(path_type=Path))
def export_people(file: Path) -> None:
    """Write every person to a file."""
    with replacing(file) as out:
        write_csv((each.as_json() for each in open_site().people.stream()), out, ["name"])
