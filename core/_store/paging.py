"""Reading a sorted list a page at a time, going on from a row's values rather than its number."""

from collections.abc import Sequence
from typing import Any

LAST = "char(1114111)"
"""Sorts after any text, for rows that have none."""


class Keyset:
    def __init__(self, keys: Sequence[str], after: Sequence[Any] | None, *, descending: bool):
        """`keys` are SQL expressions, the last of them unique. `after` has a value for each."""
        self.values = {f"after{number}": value for number, value in enumerate(after or ())}
        self.order = ", ".join(f"{key} {'DESC' if descending else 'ASC'}" for key in keys)
        beyond = f"({', '.join(keys)}) {'<' if descending else '>'} (:{', :'.join(self.values)})"
        self.condition = beyond if after else "1"
