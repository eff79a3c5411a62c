"""Ordering and finding text as people expect, whatever its case, accents and punctuation."""

import re
import unicodedata
from typing import NamedTuple

from .names import name_key

# Letters that Unicode does not split into a plain letter and an accent, and punctuation in names.
_PLAIN = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ı": "i", "ħ": "h"}
    | dict.fromkeys("'’‘ʼʻ`.", "")
    | dict.fromkeys("-‐–,", " ")
)
_ACCENTS = re.compile("[\u0300-\u036f]")
_NUMBER = re.compile("[0-9]+")


class Sort(NamedTuple):
    by: str = ""
    """The name of a column. Empty is the list's usual order."""
    descending: bool = False


USUAL = Sort()


def folded(text: str) -> str:
    """Reduce text to what someone would type to find it. `Zoë O'Neil` becomes `zoe oneil`."""
    key = name_key(text)
    if not key.isascii():
        bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", key))
        key = unicodedata.normalize("NFC", bare.casefold())
    return " ".join(key.translate(_PLAIN).split())


def sort_key(text: str) -> str:
    """Fold text, and put a character for its length before each number, so 2 comes before 10.

    People's keys are stored: changing this needs a migration.
    """
    return _NUMBER.sub(lambda number: chr(min(len(number[0]), 31)) + number[0], folded(text))


def has_words(text: str, wanted: str) -> bool:
    """Say whether each word of `wanted` is somewhere in the text, in any order."""
    if not (words := folded(wanted).split()):
        return name_key(wanted) in name_key(text)
    within = folded(text)
    return all(word in within for word in words)
