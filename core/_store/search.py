"""The search box's text as a condition on a person, `p`."""

from contextlib import suppress
from typing import Any

from .._errors import TagwardError
from .._names import name_key, parse_card

MATCHES_TEXT = """(instr(p.key, :text) OR p.staff_number = :text COLLATE NOCASE
    OR p.id = (SELECT id FROM people WHERE card = :card))"""


def search_values(text: str) -> dict[str, Any]:
    card = None
    with suppress(TagwardError):
        card = parse_card(text)
    return {"text": name_key(text), "card": card}
