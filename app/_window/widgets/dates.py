"""Dates and times as the system's locale writes them. With no locale, they are in ISO order."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from functools import cache

from PySide6.QtCore import QDate, QLocale, QTime

_ISO = "yyyy-MM-dd"
_NUMERIC = re.compile(r"\s*(\d\d?)[./-] ?(\d\d?)[./-] ?(\d{4}|\d\d)\.?(?=[\s,]|$)(.*)", re.ASCII)


def day_text(day: date) -> str:
    return QLocale().toString(_qt_day(day), _formats(QLocale().name())[0])


def clock_text(at: datetime | time, *, seconds: bool = False) -> str:
    form = _formats(QLocale().name())[2]
    form = re.sub("([:.])mm", r"\1mm\1ss", form) if seconds else form
    return QLocale().toString(QTime(at.hour, at.minute, at.second), form)


def when_text(when: date, *, seconds: bool = False) -> str:
    """Write a day, with its time if it has one."""
    clock = f" {clock_text(when, seconds=seconds)}" if isinstance(when, datetime) else ""
    return day_text(when) + clock


def weekday_text(day: date, *, short: bool = False) -> str:
    return QLocale().toString(_qt_day(day), "ddd" if short else "dddd")


def typed_text(when: date | None) -> str:
    """Write a day or time for a field. The month is a word, so that a misreading would show."""
    if when is None:
        return ""
    clock = f" {clock_text(when)}" if isinstance(when, datetime) else ""
    return QLocale().toString(_qt_day(when), _formats(QLocale().name())[1]) + clock


def in_iso_order(text: str) -> str:
    """Respell a date that was typed in the locale's way. Anything else is left as it is."""
    locale, text = QLocale(), text.strip()
    short, worded, clock = _formats(locale.name())
    if worded == _ISO:
        return text
    for cut in (len(text), *(space.start() for space in re.finditer(" ", text))):
        if (day := locale.toDate(text[:cut], worded)).isValid() and day.year() > 999:
            at = locale.toTime(rest := text[cut:].strip(), clock)
            return f"{day.toString(_ISO)} {at.toString('HH:mm') or rest}".strip()
    if (found := _NUMERIC.fullmatch(text)) and short[0] in "dM":
        first, second, year = map(int, found.groups()[:3])
        month, number = (second, first) if short[0] == "d" else (first, second)
        with suppress(ValueError):
            return f"{date(year + 2000 if year < 100 else year, month, number)}{found[4]}"
    return text


@cache
def _formats(name: str) -> tuple[str, str, str]:
    """Give the locale's formats for a day in figures, a day with its month's name, and a time."""
    locale, kinds = QLocale(), QLocale.FormatType
    # Not by the locale's name: LC_TIME can differ from the language.
    if locale.dateFormat(kinds.ShortFormat) == QLocale.c().dateFormat(kinds.ShortFormat):
        return _ISO, _ISO, "HH:mm"
    worded = re.sub(r"[,\s]*dddd[,\s]*", "", locale.dateFormat(kinds.LongFormat))
    return (
        re.sub("y+", "yyyy", locale.dateFormat(kinds.ShortFormat)),
        worded.replace("MMMM", "MMM"),
        re.sub("[:.]ss", "", locale.timeFormat(kinds.ShortFormat)),
    )


def _qt_day(day: date) -> QDate:
    return QDate(day.year, day.month, day.day)
