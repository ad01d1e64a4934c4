"""A forecast as a table for people, where the exact CSV would bury it in digits."""

import math
from typing import BinaryIO

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.wording import printable

DIGITS, MOST_DIGITS = 4, 10
ROWS_AT_ONCE = 5000


class ForecastTable:
    def __init__(self, file: BinaryIO, texts: list[str], numbers: list[str]) -> None:
        """`texts` and `numbers` are the names of the columns."""
        self._file, self._text_count = file, len(texts)
        self._rows = [list(map(printable, texts + numbers))]
        self._widths = [0] * len(self._rows[0])

    def write(self, texts: list[list[str]], numbers: list[Floats], history: Floats) -> None:
        """Columns of one series, whose recent values show how many digits matter."""
        style = number_style(np.concatenate(numbers), history)
        columns = [list(map(printable, column)) for column in texts]
        columns += [
            [format(each, style) if each == each else "-" for each in part.tolist()] for part in numbers
        ]
        self._rows += map(list, zip(*columns, strict=True))
        if len(self._rows) >= ROWS_AT_ONCE:
            self.close()

    def close(self) -> None:
        for place, column in enumerate(zip(*self._rows, strict=True)):
            self._widths[place] = max(self._widths[place], *map(len, column))
        for row in self._rows:
            cells = (
                cell.ljust(width) if place < self._text_count else cell.rjust(width)
                for place, (cell, width) in enumerate(zip(row, self._widths, strict=True))
            )
            self._file.write(f"{'  '.join(cells)}\n".encode(errors="replace"))
        self._file.flush()
        self._rows = []


def number_style(shown: Floats, history: Floats) -> str:
    """A format with four digits for the largest number, or more if the series moves only in later ones.

    >>> for values in ([0.12345, 0.5], [1234.5, 5678.9], [10000.123, 10000.456], [2e-9, 3e-9]):
    ...     print(format(values[0], number_style(np.array(values), np.empty(0))))
    0.1235
    1,234
    10,000.123
    2.000e-09
    """
    largest, values = np.fmax.reduce(np.abs(shown), initial=0), np.concatenate([shown, history])
    span = np.fmax.reduce(values, initial=-np.inf) - np.fmin.reduce(values, initial=np.inf)
    if largest == 0:
        return ".0f"
    size = math.floor(math.log10(largest))
    digits = (
        min(max(DIGITS, size - math.floor(math.log10(span)) + 3), MOST_DIGITS)
        if span > 1e-9 * largest
        else DIGITS
    )
    return f"z,.{max(0, digits - 1 - size)}f" if -5 <= size < 15 else f".{digits - 1}e"
