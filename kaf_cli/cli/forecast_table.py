"""A forecast as a table for people, where the exact CSV would bury it in digits."""

import math
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.io.writer import quantile_column
from kaf_cli.wording import printable
from kaf_cli.workflows.sinks import Answer, Columns

DIGITS, MOST_DIGITS = 4, 10
ROWS_AT_ONCE = 5000


class ForecastTable:
    def __init__(self, file: BinaryIO, columns: Columns) -> None:
        texts = [*columns.ids, columns.label, *["until"] * columns.total]
        interval = [] if columns.wanted.level is None else ["lower", "upper"]
        header = [*texts, "prediction", *interval, *map(quantile_column, columns.wanted.quantiles)]
        self._file, self._columns, self._text_count = file, columns, len(texts)
        self._rows, self._widths = [list(map(printable, header))], [0] * len(header)

    def write(self, answers: Sequence[Answer]) -> None:
        for name, _, made, _, history in answers:
            ids = [] if name is None else list(map(printable, self._columns.split_id(name)))
            interval = [] if self._columns.wanted.level is None else [made.lower, made.upper]
            numbers = np.column_stack([made.prediction, *interval, *made.quantiles.values()])
            style = number_style(numbers.ravel(), np.empty(0) if made.until else history)
            for start in range(0, len(numbers), ROWS_AT_ONCE):
                piece = slice(start, start + ROWS_AT_ONCE)
                for time, row in zip(made[piece].times, numbers[piece].tolist(), strict=True):
                    cells = (format(number, style) if number == number else "-" for number in row)
                    self._rows.append([*ids, time, *filter(None, [made.until]), *cells])
                if len(self._rows) >= ROWS_AT_ONCE:
                    self.close()

    def close(self) -> None:
        """Print the rows gathered so far."""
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
