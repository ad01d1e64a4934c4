"""Small pieces of messages."""

import re
import shlex
from collections.abc import Sequence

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
