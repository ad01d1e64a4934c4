"""Consecutive rows of a table, whose cells are asked for by column."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import AnyStr

import numpy as np
from numpy.typing import NDArray

from kaf_cli.arrays import Floats, Ints
from kaf_cli.io.cells.dates import Stamps
from kaf_cli.io.cells.dialect import Dialect
from kaf_cli.io.cells.kinds import Kind, kind_of
from kaf_cli.wording import counted


class Block(ABC):
    """Every block can give its cells as text. Some have faster or more exact ways to numbers and dates."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.causes: dict[int, str] = {}  # by row, why it couldn't be split into cells

    @abstractmethod
    def cells(self, place: int) -> list[str]: ...

    def numbers(
        self, places: Sequence[int], decimal: str, missing: Sequence[str] = ()
    ) -> tuple[Floats, Ints, list[str]]:
        """The cells of these columns, row after row, as numbers where they need no parsing.

        With them come the indices of the other cells, and their texts.
        """
        columns = [self.cells(place) for place in places]
        texts = (
            columns[0] if len(places) == 1 else [cell for row in zip(*columns, strict=True) for cell in row]
        )
        return np.empty(len(texts)), np.arange(len(texts)), texts

    def characters(self, place: int) -> NDArray[np.uint8] | None:
        """A row of bytes for each cell, where that is cheap."""
        return None

    def stamps(self, place: int) -> Stamps | None:
        """The dates of a column that stores them as such."""
        return None

    def factorized(self, place: int) -> tuple[Ints, list[str]]:
        """For each row an index into a list of texts, in which a frequent cell stands only once."""
        return factorize(self.cells(place))


class SplitLines(Block):
    """Lines of any dialect, split one by one."""

    def __init__(self, texts: list[str], dialect: Dialect, width: int, *, timed: bool) -> None:
        super().__init__(len(texts))
        self._rows = [[text] for text in texts] if dialect.across else dialect.split_all(texts)
        for index, row in enumerate(self._rows):
            if len(row) == width:
                continue
            # An extra number may be half of one that the separator cut; an extra remark shifts nothing.
            too_long = any(kind_of(cell) is Kind.NUMBER for cell in row[width:])
            # Where spaces separate, nothing shows which cell of a short row is absent.
            too_short = dialect.separator == " " and len(row) < width > 2
            remark = len(row) == 1 and kind_of(row[0]) is Kind.TEXT and not timed
            if too_long or too_short or remark:
                cells = counted(len(row), "cell")
                self.causes[index] = f"it has {cells} where the table has {width}; check --sep and --decimal"
            row += [""] * (width - len(row))

    def cells(self, place: int) -> list[str]:
        return [row[place] for row in self._rows]


def factorize(cells: Sequence[AnyStr]) -> tuple[Ints, list[AnyStr]]:
    """
    >>> factorize(["b", "a", "b"])
    (array([0, 1, 0]), ['b', 'a'])
    """
    indices = {cell: index for index, cell in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(indices.__getitem__, cells), np.int64, len(cells)), list(indices)
