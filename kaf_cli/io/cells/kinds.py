"""What a cell, a column or a name looks like, before any format is chosen."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache

from kaf_cli.io.cells.dates import date_fields
from kaf_cli.io.cells.numerals import SAME_DIGITS, is_missing, is_number

_CLOCK = re.compile(
    r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)?(?:z|[+-][\d:]+| ?- ?[\d:]+)?", re.IGNORECASE
)
_TIME_NAME = re.compile(
    r"(?:t|ds|dt|ts|secs?|seconds?|elapsed|epoch|unix|period|month|year|yr|x axis|x value)(?: .*)?"
    r"|(?:jahr|monat|zeit|uhrzeit|fecha|temps|tiempo|año|année|anno)(?: .*)?|millis|micros"
    r"|(?:.* )?(?:date|datetime|datum|timestamp|stamp|year|yyyymm|yyyymmdd)(?: .*)?"
    r"|(?:unix |epoch |elapsed )?time(?: .*)?"
)


class Kind(Enum):
    BLANK = auto()
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()


def kind_of(cell: str) -> Kind:
    return _kind_of_shape(cell.strip()[:400].translate(SAME_DIGITS))


@lru_cache(maxsize=1 << 14)
def _kind_of_shape(cell: str) -> Kind:
    if is_missing(cell):
        return Kind.MISSING if cell else Kind.BLANK
    if is_number(cell):
        return Kind.NUMBER
    if _CLOCK.fullmatch(cell):
        return Kind.CLOCK
    return Kind.DATE if date_fields(cell) else Kind.TEXT


def kind_of_column(cells: Iterable[str]) -> Kind:
    """The usual kind. Text needs a clear majority, so that dirt in a column is reported, not passed over."""
    counts: Counter[Kind] = Counter()
    for cell, count in Counter(cells).items():
        counts[kind_of(cell)] += count
    best = max((Kind.DATE, Kind.NUMBER, Kind.CLOCK), key=counts.__getitem__)
    if counts[best] and 2 * counts[best] >= counts[Kind.TEXT]:
        return best
    return next((kind for kind in (Kind.TEXT, Kind.MISSING) if counts[kind]), Kind.BLANK)


def has_cell_of_digits(line: str) -> bool:
    """Whether a line could be a row of data in some dialect."""
    return bool(re.search(r"(?:^|[,;\t|]) *[^\w\s]{0,3}\d", line))


def starts_like_date(cell: str) -> bool:
    return bool(re.match(r"\d+([-/.])\d+\1\d", cell))


def name_key(name: str) -> str:
    """What must be equal for two names to match."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def name_words(name: str) -> str:
    """A name as plain lower-case words.

    >>> name_words("MESS_DATUM"), name_words("tradeDate (UTC)")
    ('mess datum', 'trade date utc')
    """
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def is_time_name(name: str) -> bool:
    # A capital T is a temperature, and so is t_max.
    words = name_words(name)
    if words.partition(" ")[0] == "t":
        return bool(re.fullmatch(r"t(?:\W+\w+\W*|_[mun]?s)?", name.strip()))
    return bool(_TIME_NAME.fullmatch(words))
