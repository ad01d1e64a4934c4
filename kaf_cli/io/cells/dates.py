"""Dates written as text.

Cells that differ only in their digits share a shape, such as `00/00/0000 00:00`. A regular expression
finds the fields once for each shape, and NumPy then reads those digits from all its cells at once.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kaf_cli.arrays import Flags, Ints
from kaf_cli.series.ticks import DAY, HOUR, MINUTE, SECOND, first_days

# Two-digit years from this one on are in the twentieth century, unless a column runs through it.
CENTURY_PIVOT = 40

_MONTH_NAMES = [
    "january januar janvier enero gennaio janeiro januari jänner",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
]
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
}
_YEAR, _NAME, _DAY = r"(?P<year>0000)", r"(?P<name>[^\W\d_]{3,10})\.?", r"(?P<day>00?)(?:st|nd|rd|th)?"
_ANY_YEAR = r"(?P<year>0000|00)"
_DAY_NAME = r"(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*|mo|di|mi|do|fr|sa|so)\.?"
_WEEKDAY = rf"(?:{_DAY_NAME},? +)?"
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h -]??(?P<minute>00|(?<=[: ])0)(?:[:. -]??(?P<second>00|(?<=[: ])0)"
    r"(?:[.,:](?P<fraction>0+))?)?)? ?(?:(?P<half>[ap])\.?m\.?|h|uhr)?"
)
_ZONE = r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<zone_hour>00?):?(?P<zone_minute>00)?)?"
_ZONE_NAME = r"(?: ?(?:[a-z]{2,3}t|utc|\([a-z /]+\)|\[[a-z_/]+\]))?"
_RANGE_END = r"(?: +(?:-|–|to) +.*0.*|/0000-.*)?"
_TIME = rf"(?:,? \(?{_DAY_NAME}\)?)?(?:(?:[t_:]|-(?=00(?!:00$))|,? +(?:at |@ )?){_CLOCK}{_ZONE})?{_ZONE_NAME}"
_PATTERNS = [
    rf"[\[']?{pattern}{_RANGE_END}[\]']?"
    for pattern in (
        rf"{_WEEKDAY}{_YEAR}[-/._ 年] ?(?P<month>00?)[-/._ 月] ?(?P<day>00?)[.日]?{_TIME}",
        rf"{_WEEKDAY}(?P<first>00?)(?P<mark>[-/. ]) ?(?P<middle>00?)(?P=mark) ?{_ANY_YEAR}{_TIME}",
        rf"{_WEEKDAY}{_DAY}\.?(?:[-/ ]| de | of )?{_NAME},?(?:[-/ ]| de )?{_ANY_YEAR}{_TIME}",
        rf"(?=00?:00){_CLOCK},? (?P<first>00?)(?P<mark>[-/.])(?P<middle>00?)(?P=mark){_ANY_YEAR}",
        rf"{_WEEKDAY}{_NAME}[-/ ]+{_DAY},?[-/ ]{_ANY_YEAR}{_TIME}",
        rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE}{_ZONE_NAME} {_YEAR}",
        rf"{_YEAR}[-/ ]?{_NAME}(?:[-/ ]{_DAY}{_TIME})?",
        rf"{_NAME},?[-/ ']*{_ANY_YEAR}",
        rf"{_YEAR}(?:[-/ 年]| ?-?m)(?P<month>00?)月?",
        rf"(?P<month>00?)[-/ ]{_YEAR}",
        rf"{_YEAR}[-/: ]?q0??(?P<quarter>0)",
        rf"q(?P<quarter>0)[-/ ]?{_YEAR}",
        rf"(?P<quarter>0)q ?{_YEAR}",
        rf"{_YEAR}[- ]?[sh](?P<semester>0)",
        rf"{_YEAR}[- ]?w(?P<week>00?)(?:-(?P<weekday>0))?",
        rf"{_YEAR}(?:(?P<month>00)(?:(?P<day>00)(?:(?: |[t_:-]?(?=00)){_CLOCK}{_ZONE})?)?)?",
    )
]
_TO_SHAPE = str.maketrans("123456789\xa0\u202f", "000000000  ")
_BYTES_TO_SHAPE = bytes.maketrans(b"123456789", b"000000000")
_LONGEST = 100


class Stamps(NamedTuple):
    """Parsed times. Dates tick in microseconds since 1970, in UTC where they have an offset."""

    ticks: Ints
    offsets: Ints  # minutes east of UTC
    zoned: Flags
    valid: Flags

    @classmethod
    def invalid(cls, count: int) -> "Stamps":
        ticks, offsets = np.zeros((2, count), np.int64)
        return cls(ticks, offsets, np.zeros(count, bool), np.zeros(count, bool))


def shape_of(text: str) -> str:
    return text.translate(_TO_SHAPE)


def date_fields(cell: str) -> dict[str, str]:
    """The fields that a cell has if it is shaped like a date, with zeros for their digits."""
    match = _match(shape_of(cell.strip())[:_LONGEST])
    return {name: text for name, text in match.groupdict().items() if text} if match else {}


def parse_dates(cells: Sequence[str], order: str, pivot: int = CENTURY_PIVOT) -> Stamps:
    """Parse stripped cells. `order` settles only those that start with a day or a month in digits."""
    stamps = Stamps.invalid(len(cells))
    for shape, places, text in _by_shape(cells):
        if len(shape) <= _LONGEST and (match := _match(shape)):
            characters = np.frombuffer(text.encode("ascii", "replace"), np.uint8).reshape(-1, len(shape) + 1)
            for whole, part in zip(stamps, _Fields(match, characters, order).stamps(pivot), strict=True):
                whole[places] = part
    return stamps


def parse_alike(characters: NDArray[np.uint8], order: str | None, pivot: int) -> Stamps | None:
    """Parse rows of bytes, if they all have one shape and it needs no order that is not given."""
    shapes = characters.tobytes().translate(_BYTES_TO_SHAPE)
    shape = shapes[: characters.shape[1]]
    if len(shape) > _LONGEST or not shape.isascii() or shapes != shape * len(characters):
        return None
    match = _match(shape.decode())
    if not match or (order is None and "first" in match.groupdict()):
        return None
    return _Fields(match, characters, order or "dmy").stamps(pivot)


def is_summary(cell: str) -> bool:
    """Whether the cell names a whole year or quarter."""
    return set(date_fields(cell)) in ({"year"}, {"year", "quarter"})


@lru_cache(maxsize=4096)
def _match(shape: str) -> re.Match[str] | None:
    # Compiling all the patterns takes longer than reading a small file, so each waits until it is needed.
    for pattern in _PATTERNS if "00" in shape else ():
        match = re.fullmatch(pattern, shape, re.IGNORECASE)
        if match and (match.groupdict().get("name") or "may").lower() in MONTHS:
            return match
    return None


def _by_shape(cells: Sequence[str]) -> Iterator[tuple[str, slice | list[int], str]]:
    """Each shape, the places of its cells, and those cells as lines."""
    text = "\n".join([*cells, ""])
    shapes = shape_of(text)
    first = shapes.partition("\n")[0]
    if len(shapes) == (len(first) + 1) * len(cells) and shapes == f"{first}\n" * len(cells):
        yield first, slice(None), text
        return
    groups = defaultdict(list)
    for place, shape in enumerate(shapes.split("\n")[:-1]):
        groups[shape].append(place)
    for shape, places in groups.items():
        yield shape, places, "".join([cells[place] + "\n" for place in places])


class _Fields:
    """The fields of many cells of one shape."""

    def __init__(self, match: re.Match[str], characters: NDArray[np.uint8], order: str) -> None:
        self._characters = characters
        self._texts = {name: text.lower() for name, text in match.groupdict().items() if text}
        self._spans = {name: match.span(name) for name in self._texts}
        if "first" in self._spans:
            spans = [self._spans[name] for name in ("first", "middle", "year")]
            names = {"d": "day", "m": "month", "y": "year"}
            self._spans |= {names[letter]: span for letter, span in zip(order, spans, strict=True)}

    def stamps(self, pivot: int) -> Stamps:
        days, is_day = self._days(pivot)
        clock, is_clock = self._clock()
        offsets = self._number("zone_hour") * 60 + self._number("zone_minute")
        valid = is_day & is_clock & (offsets < 24 * 60)
        offsets *= -1 if self._texts.get("sign") == "-" else 1
        zoned = np.full(len(days), "utc" in self._texts or "sign" in self._texts)
        return Stamps(days * DAY + clock - offsets * MINUTE, offsets, zoned, valid)

    def _number(self, name: str, default: int = 0) -> Ints:
        if name not in self._spans:
            return np.full(len(self._characters), default, np.int64)
        start, end = self._spans[name]
        number = self._characters[:, start].astype(np.int64) - ord("0")
        for place in range(start + 1, min(end, start + 6)):
            number *= 10
            number += self._characters[:, place] - np.uint8(ord("0"))
        return number

    def _days(self, pivot: int) -> tuple[Ints, Flags]:
        year, day = self._number("year"), self._number("day", 1)
        start, end = self._spans["year"]
        if end - start <= 2:
            year += np.where(year < pivot, 2000, 1900)
        month = self._number("month", MONTHS.get(self._texts.get("name", ""), 1))
        month += 3 * (self._number("quarter", 1) - 1) + 6 * (self._number("semester", 1) - 1)
        months = (year - 1970) * 12 + month - 1
        days = first_days(months) + day - 1
        valid = (year > 0) & (month >= 1) & (month <= 12) & (day >= 1) & (days < first_days(months + 1))
        if "week" in self._spans:
            # ISO week 1 starts on the Monday on or before 4 January, and day 0 was a Thursday.
            week = self._number("week")
            days += 3 - (days + 6) % 7 + 7 * (week - 1) + self._number("weekday", 1) - 1
            valid &= (week >= 1) & (week <= 53)
        return days, valid

    def _clock(self) -> tuple[Ints, Flags]:
        hour, minute, second = map(self._number, ("hour", "minute", "second"))
        valid = (hour <= (12 if "half" in self._texts else 24)) & (minute < 60) & (second <= 60)
        if "half" in self._texts:
            hour = hour % 12 + (12 if self._texts["half"] == "p" else 0)
        fraction = self._number("fraction") * 10 ** max(0, 6 - len(self._texts.get("fraction", "")))
        return hour * HOUR + minute * MINUTE + second * SECOND + fraction, valid
