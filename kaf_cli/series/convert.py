"""Lines to numbers, times and ids, a whole column at a time."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.series.cells import Kind, kind_of
from kaf_cli.series.reading import NumberColumn, Reading
from kaf_cli.series.rows import Rows
from kaf_cli.series.times import Times
from kaf_cli.series.wording import counted, quoted


class Conversion:
    """One row for every line. `causes` tells, by place, what is wrong with those that are no good."""

    def __init__(self, texts: list[str], reading: Reading) -> None:
        self._reading, self._layout = reading, reading.layout
        self.causes: dict[int, str] = {}
        self.halved = 0
        self._columns = self._split(texts)
        times = self._times() if reading.time_places else None
        self.rows = Rows(np.column_stack([self._numbers(column) for column in reading.numbers]), times, None)
        self.ids = None if reading.id_place is None else self._ids(reading.id_place)

    def _split(self, texts: list[str]) -> dict[int, Sequence[str]]:
        """The cells of the columns in use."""
        dialect, width, places = self._layout.dialect, self._layout.width, self._reading.places
        separator = dialect.separator
        joined = separator.join(texts)
        plain = '"' not in joined and separator != " "
        if dialect.across or (plain and not separator):
            return dict.fromkeys(places, texts)
        if plain and set(map(str.count, texts, repeat(separator))) == {width - 1}:
            cells = joined.split(separator)
            return {place: cells[place::width] for place in places}
        rows, needed = dialect.split_all(texts), max(places) + 1
        for index, row in enumerate(rows):
            if len(row) != width:
                self._check_width(index, row)
                row += [""] * (needed - len(row))
        return {place: [row[place] for row in rows] for place in places}

    def _check_width(self, index: int, row: list[str]) -> None:
        width = self._layout.width
        # A further number may be half of one that the separator cut; a further remark shifts nothing.
        too_long = any(kind_of(cell) is Kind.NUMBER for cell in row[width:])
        # Where spaces separate, nothing shows which cell of a short row is absent.
        too_short = self._layout.dialect.separator == " " and len(row) < width > 2
        remark = len(row) == 1 and kind_of(row[0]) is Kind.TEXT and not self._reading.time_places
        if too_long or too_short or remark:
            cells = counted(len(row), "cell")
            self.causes[index] = f"it has {cells} where the table has {width}; check --sep and --decimal"

    def _times(self) -> Times:
        reading = self._reading
        parts = [self._columns[place] for place in reading.time_places]
        times, valid = reading.time_format.parse(parts)
        for index in np.flatnonzero(~valid).tolist():
            cell = quoted(" ".join(part[index] for part in parts))
            self.causes.setdefault(
                index, f"{cell} is not a time as expected; see --date-order and --date-format"
            )
        return replace(times, frequency=reading.frequency, gaps=reading.gaps)

    def _numbers(self, column: NumberColumn) -> Floats:
        cells, name = self._columns[column.place], quoted(self._layout.name(column.place))
        values, bad = column.format.parse(cells, self._reading.missing)
        for index in bad:
            if kind_of(cells[index]) is Kind.NUMBER:
                cause = "is not written like the other numbers; see --decimal and --thousands"
            else:
                cause = "is not a number; see --missing if it means no value"
            self.causes.setdefault(index, f"{quoted(cells[index])} in column {name} {cause}")
        joined = "".join(cells)
        if "<" in joined or "≤" in joined:
            limits = np.array(["<" in cell or "≤" in cell for cell in cells])
            self.halved += int((limits & ~np.isnan(values)).sum())
        return values

    def _ids(self, place: int) -> list[str]:
        cells = self._columns[place]
        # An accent can be stored in two ways that look the same.
        names = {cell: unicodedata.normalize("NFC", cell.strip()) for cell in set(cells)}
        ids = [names[cell] for cell in cells]
        if "" in names.values():
            self.causes |= {index: "it has no id; see --id" for index, name in enumerate(ids) if not name}
        return ids
