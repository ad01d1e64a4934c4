"""A block of cells to numbers and times, a whole column at a time."""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from kaf_cli.arrays import Flags, Floats
from kaf_cli.io.cells.blocks import Block
from kaf_cli.io.cells.columns import NumberColumn
from kaf_cli.io.cells.dates import is_summary
from kaf_cli.io.cells.kinds import Kind, kind_of
from kaf_cli.io.cells.numerals import NumberFormat
from kaf_cli.io.cells.periods import header_time, month_of, months_in_turn, year_of
from kaf_cli.io.cells.time_format import TimeFormat, join_parts
from kaf_cli.io.schema import Schema, Shape
from kaf_cli.series.times import Times
from kaf_cli.wording import quoted

_TIME_ADVICE = "see --date-order and --date-format"


class Conversion:
    """The values, the other numbers and the times of every row of a block, and what is wrong with any."""

    def __init__(self, block: Block, schema: Schema) -> None:
        self.block, self._schema = block, schema
        self.causes = dict(block.causes)  # by row
        self.cell_causes: dict[tuple[int, int], str] = {}  # by row and value column, where there are several
        self.timeless: set[int] = set()  # the rows whose time couldn't be read
        self.summaries: list[int] = []
        self.halved = 0
        # One time for each row, or for each value where the header has times.
        self.times = self._times()
        self.values = self._values()
        self.inputs = {
            column.place: self._input(column) for column in schema.numbers[len(schema.value_columns) :]
        }

    def _values(self) -> Floats:
        columns = self._schema.value_columns
        if not columns:
            return np.full((self.block.length, 1), 1 if self._schema.repeats == "count" else np.nan, float)
        if len(columns) == 1:
            return self._input(columns[0])[:, None]
        alike: dict[NumberFormat, list[int]] = defaultdict(list)
        for index, column in enumerate(columns):
            alike[column.format].append(index)
        values = np.empty((self.block.length, len(columns)))
        for number_format, indices in alike.items():
            values[:, indices], causes = self._numbers([columns[i].place for i in indices], number_format)
            self.cell_causes |= {(row, indices[index]): cause for (row, index), cause in causes.items()}
        if not self._schema.time_places:
            # With no time to fail on, this is all that tells a header or a footer from a row.
            for (row, _), cause in self.cell_causes.items():
                if np.isnan(values[row]).all():
                    self.causes.setdefault(row, cause)
        return values

    def _input(self, column: NumberColumn) -> Floats:
        values, causes = self._numbers([column.place], column.format)
        for (row, _), cause in causes.items():
            self.causes.setdefault(row, cause)
        return values[:, 0]

    def _numbers(
        self, places: list[int], number_format: NumberFormat
    ) -> tuple[Floats, dict[tuple[int, int], str]]:
        values, rest, cells = self.block.numbers(places, number_format.decimal, self._schema.missing)
        causes = {}
        if cells:
            values[rest], bad = number_format.parse(cells, self._schema.missing)
            for each in bad:
                row, index = divmod(int(rest[each]), len(places))
                causes[row, index] = _number_cause(cells[each], self._schema.layout.name(places[index]))
            joined = "".join(cells)
            if "<" in joined or "≤" in joined:
                limits = np.array(["<" in cell or "≤" in cell for cell in cells])
                self.halved += int((limits & ~np.isnan(values[rest])).sum())
        return values.reshape(-1, len(places)), causes

    def _times(self) -> Times | None:
        schema = self._schema
        if schema.shape is Shape.TIMES_ACROSS:
            header = _header_times(schema.value_names, schema.time_format)
            return header[np.tile(np.arange(len(header)), self.block.length)]
        if schema.shape is Shape.GRID:
            return self._grid_times()
        if not schema.time_places:
            return None
        times, valid = schema.time_format.read(self.block, schema.time_places)
        if not valid.all() or schema.time_format.has_summaries:
            parts = [self.block.cells(place) for place in schema.time_places]
            self._reject(~valid, parts, f"is not a time as expected; {_TIME_ADVICE}")
            if schema.time_format.has_summaries:
                self.summaries = [row for row, cell in enumerate(join_parts(parts)) if is_summary(cell)]
        return times

    def _grid_times(self) -> Times:
        """Either the rows are years and the columns months, or the other way round."""
        names, cells = list(self._schema.value_names), self.block.cells(self._schema.time_places[0])
        if months := months_in_turn(names):
            across, down, wanted = np.array(months, float), _months_to(cells), "year"
        else:
            across, down, wanted = _months_to(names), np.array(list(map(month_of, cells)), float), "month"
        self._reject(np.isnan(down), [cells], f"is not a {wanted}")
        starts = np.nan_to_num(down[:, None] + across).ravel().astype(np.int64).astype("M8[M]")
        return Times(starts.astype("M8[us]").view(np.int64), unit="M")

    def _reject(self, rows: Flags, parts: list[list[str]], cause: str) -> None:
        for row in np.flatnonzero(rows).tolist():
            self.timeless.add(row)
            self.causes.setdefault(row, f"{quoted(' '.join(part[row] for part in parts))} {cause}")


def _number_cause(cell: str, name: str) -> str:
    if kind_of(cell) is Kind.NUMBER:
        cause = "is not written like the other numbers; see --decimal and --thousands"
    else:
        cause = "is not a number; see --missing if it means no value"
    return f"{quoted(cell)} in column {quoted(name)} {cause}"


@lru_cache(maxsize=4)
def _header_times(names: tuple[str, ...], time_format: TimeFormat) -> Times:
    return time_format.parse([[header_time(name) or "" for name in names]])[0]


def _months_to(years: list[str]) -> Floats:
    """The months from 1970 to each year, and NaN for other cells."""
    return (np.array(list(map(year_of, years)), float) - 1970) * 12
