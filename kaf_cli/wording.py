"""Small pieces of messages."""

import re
import shlex
from collections.abc import Collection, Sequence
from datetime import datetime

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def counted(count: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: str) -> str:
    """A user's text made short, and harmless to a terminal."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(texts: Sequence[str], most: int = 20) -> str:
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + rest


def as_text(value: object) -> str:
    """The value of a Python option, as it would be typed.

    >>> as_text(["store", "item"]), as_text(datetime(2024, 3, 1))
    ('store,item', '2024-03-01T00:00:00')
    """
    if isinstance(value, Collection) and not isinstance(value, str):
        return ",".join(map(as_text, value))
    return value.isoformat() if isinstance(value, datetime) else str(value)


def as_id(id: object) -> str | None:
    """
    >>> as_id(7), as_id(("north", 7))
    ('7', 'north/7')
    """
    return None if id is None else "/".join(map(str, id)) if isinstance(id, tuple) else str(id)


def printable(text: str) -> str:
    r"""A user's text in full, with the characters that a terminal would act on spelt out.

    >>> print(printable("red\x1b[31m"))
    red\x1b[31m
    """
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def pasteable(text: str) -> str:
    """An option's value as it must be typed in a shell.

    >>> print(pasteable("store,item"), pasteable("Country Name"))
    store,item 'Country Name'
    """
    return shlex.quote(printable(text))
