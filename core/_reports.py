"""Lists as CSV or JSON. Both stream, so a list of any length takes little memory."""

import codecs
import csv
import json
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, BinaryIO

Records = Iterable[dict[str, Any]]

# A spreadsheet runs a cell that starts with one of these. A leading apostrophe keeps it text, and
# is itself escaped, so that `unguarded` can undo exactly what `guarded` did.
_ACTIVE = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


def guarded(text: str) -> str:
    return f"'{text}" if text.lstrip("' ").startswith(_ACTIVE) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def write_csv(records: Records, file: BinaryIO, columns: Sequence[str] = ()) -> None:
    """UTF-8 with the byte-order mark that Excel needs. `columns` is the header of an empty list."""
    remaining = iter(records)
    first = next(remaining, None)
    writer = csv.writer(codecs.getwriter("utf-8-sig")(file))
    writer.writerow(first or columns)
    for record in chain([first], remaining) if first else ():
        writer.writerow(map(_cell, record.values()))


def write_json(records: Records, file: BinaryIO) -> None:
    """One list, with a record on each line."""
    file.write(b"[")
    separator = b"\n"
    for record in records:
        file.write(separator + json.dumps(record).encode())
        separator = b",\n"
    file.write(b"]\n" if separator == b"\n" else b"\n]\n")


def _cell(value: object) -> object:
    if isinstance(value, dict):
        value = [f"{name}={each}" for name, each in value.items()]
    if isinstance(value, list):
        value = "; ".join(map(str, value))
    return guarded(value) if isinstance(value, str) else value
