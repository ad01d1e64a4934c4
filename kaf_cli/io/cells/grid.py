"""The fast path: a block of plain lines, whose numbers and dates NumPy reads straight from the bytes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from kaf_cli.arrays import Floats, Ints
from kaf_cli.io.cells.blocks import Block, factorize

# Digits that the widest float holds exactly. Where that is only a double, longer numbers take the slow path.
_MOST_DIGITS = 19 if np.finfo(np.longdouble).nmant in (63, 112) else 15
_WIDEST = 21
_WIDEST_KEY = 40  # bytes; longer cells are sooner compared as texts
_POWERS = np.cumprod(np.array([1] + [10] * _WIDEST, np.longdouble))


class Grid(Block):
    """Lines that the separator alone cuts into cells. `is_regular` says whether each has `width` of them."""

    def __init__(self, text: str, separator: str, width: int) -> None:
        self._text, self._separator, self._width = text, separator or "\n", width
        # The padding lets a window of fixed width end at any cell.
        self._bytes = np.frombuffer(f"{'':{_WIDEST}}{text}\n".encode(errors="replace"), np.uint8)
        newlines = self._bytes == ord("\n")
        self._ends = np.flatnonzero(newlines | (self._bytes == ord(self._separator)))
        self._starts = np.append(_WIDEST, self._ends[:-1] + 1)
        super().__init__(int(np.count_nonzero(newlines)))
        self.is_regular = bool(
            len(self._ends) == width * self.length and newlines[self._ends[width - 1 :: width]].all()
        )
        if '"' in text:
            self._unquote()

    def _unquote(self) -> None:
        """Take the quotes off cells. Any other quote may hide a separator, and makes the grid irregular."""
        quotes = self._bytes == ord('"')
        quoted = quotes[self._starts] & quotes[self._ends - 1] & (self._ends - self._starts > 1)
        self.is_regular &= bool(np.count_nonzero(quotes) == 2 * np.count_nonzero(quoted))
        self._starts, self._ends = self._starts + quoted, self._ends - quoted
        self._text = self._text.replace('"', "")

    def cells(self, place: int) -> list[str]:
        return self._all_cells[place :: self._width]

    def numbers(
        self, places: Sequence[int], decimal: str, missing: Sequence[str] = ()
    ) -> tuple[Floats, Ints, list[str]]:
        if missing:  # Such a word may look like a number.
            return super().numbers(places, decimal)
        starts, ends = self._spans(places)
        values = self._decimals(starts, ends, decimal)
        rest = np.flatnonzero(np.isnan(values) & (ends > starts))
        if len(rest) > len(values) / 10:
            return values, rest, np.array(super().numbers(places, decimal)[2], object)[rest].tolist()
        spans = zip(starts[rest].tolist(), ends[rest].tolist(), strict=True)
        return values, rest, [self._bytes[start:end].tobytes().decode() for start, end in spans]

    def characters(self, place: int) -> NDArray[np.uint8] | None:
        """A row of bytes for each cell, if all are equally long."""
        starts, ends = self._spans([place])
        length = ends[0] - starts[0]
        if not length or (ends - starts != length).any():
            return None
        return sliding_window_view(self._bytes, length)[starts]

    def factorized(self, place: int) -> tuple[Ints, list[str]]:
        """Only the first cell of each run is looked up, since the rows of a series mostly come together."""
        starts, ends = self._spans([place])
        if not 0 < (width := int((ends - starts).max())) <= _WIDEST_KEY:
            return super().factorized(place)
        windows = sliding_window_view(np.append(self._bytes, np.zeros(width, np.uint8)), width)
        keys = (windows[starts] * (np.arange(width) < (ends - starts)[:, None])).view(f"S{width}").ravel()
        is_first = np.append(True, keys[1:] != keys[:-1])
        indices, distinct = factorize(keys[is_first].tolist())
        return indices[is_first.cumsum() - 1], [key.decode() for key in distinct]

    def _decimals(self, starts: Ints, ends: Ints, mark: str) -> Floats:
        """The nearest float to each cell such as `-12.5`, and NaN for any other."""
        lengths = ends - starts
        span = int(np.clip(lengths.max(), 1, _WIDEST))
        whole = np.zeros(len(ends), np.uint64)
        digits, marks, decimals = np.zeros((3, len(ends)), np.uint8)
        short_lengths = np.minimum(lengths, span).astype(np.uint8)
        for back in range(span, 0, -1):
            characters = self._bytes.take(ends - back) * (short_lengths >= back)
            digit = characters - np.uint8(ord("0"))
            is_digit = digit < 10
            whole *= is_digit * np.uint8(9) + np.uint8(1)
            whole += digit * is_digit
            digits += is_digit
            decimals += is_digit & (marks > 0)
            marks += characters == ord(mark)
        negative = self._bytes[starts] == ord("-")
        plain = (digits + marks + negative == lengths) & (marks <= 1) & (digits > 0)
        values = np.where(plain & (digits <= _MOST_DIGITS), _quotients(whole, decimals), np.nan)
        return np.where(negative, -values, values)

    def _spans(self, places: Sequence[int]) -> tuple[Ints, Ints]:
        starts, ends = (
            edges.reshape(-1, self._width)[:, places].ravel() for edges in (self._starts, self._ends)
        )
        return starts, ends

    @cached_property
    def _all_cells(self) -> list[str]:
        return self._text.replace("\n", self._separator).split(self._separator)


def _quotients(whole: NDArray[np.uint64], decimals: NDArray[np.uint8]) -> Floats:
    """The nearest floats to `whole / 10**decimals`, and NaN where that is in doubt."""
    if whole.max() < 2**53:
        return whole / _POWERS.astype(float)[decimals]  # Both are exact, so this rounds only once.
    wide = whole.astype(np.longdouble) / _POWERS[decimals]
    nearest = wide.astype(float)
    # Rounding twice can go wrong only from exactly halfway between two floats.
    beyond = wide + (wide - nearest)
    return np.where((beyond != nearest) & (beyond.astype(float) == beyond), np.nan, nearest)
