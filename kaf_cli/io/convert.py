"""Lines to numbers, times and ids, a whole column at a time."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.io.cells.columns import NumberColumn
from kaf_cli.io.cells.dates import is_summary
from kaf_cli.io.cells.grid import Grid
from kaf_cli.io.cells.kinds import Kind, kind_of
from kaf_cli.io.cells.time_format import join_parts
from kaf_cli.io.rows import Rows
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.lines import Lines
from kaf_cli.series.times import Times
from kaf_cli.wording import counted, quoted

_TIME_ADVICE = "see --date-order and --date-format"
# Setting up a grid costs more than reading this many lines from their texts.
_FEWEST_FOR_GRID = 200


class Conversion:
    """One row for every line. `causes` tells, by place, what is wrong with those that are no good."""

    def __init__(self, lines: Lines, schema: Schema) -> None:
        self._schema, self._layout = schema, schema.layout
        self.causes: dict[int, str] = {}
        self.summaries: list[int] = []
        self.halved = 0
        self._grid = self._as_grid(lines)
        self._rows = [] if self._grid else self._split(lines.texts)
        times = self._times() if schema.time_places else None
        self.rows = Rows(np.column_stack([self._numbers(column) for column in schema.numbers]), times, None)
        self.ids = self._ids(schema.id_places[0]) if schema.id_places else None

    def _as_grid(self, lines: Lines) -> Grid | None:
        dialect = self._layout.dialect
        separator = "" if dialect.across else dialect.separator
        if len(lines) < _FEWEST_FOR_GRID or separator == " " or not separator.isascii():
            return None
        grid = Grid(lines.joined, separator, self._layout.width)
        return grid if grid.is_regular else None

    def _split(self, texts: list[str]) -> list[list[str]]:
        if self._layout.dialect.across:
            return [[text] for text in texts]
        rows, needed = self._layout.dialect.split_all(texts), max(self._schema.places) + 1
        for index, row in enumerate(rows):
            if len(row) != self._layout.width:
                self._check_width(index, row)
                row += [""] * (needed - len(row))
        return rows

    def _cells(self, place: int) -> list[str]:
        return self._grid.cells(place) if self._grid else [row[place] for row in self._rows]

    def _check_width(self, index: int, row: list[str]) -> None:
        width = self._layout.width
        # A further number may be half of one that the separator cut; a further remark shifts nothing.
        too_long = any(kind_of(cell) is Kind.NUMBER for cell in row[width:])
        # Where spaces separate, nothing shows which cell of a short row is absent.
        too_short = self._layout.dialect.separator == " " and len(row) < width > 2
        remark = len(row) == 1 and kind_of(row[0]) is Kind.TEXT and not self._schema.time_places
        if too_long or too_short or remark:
            cells = counted(len(row), "cell")
            self.causes[index] = f"it has {cells} where the table has {width}; check --sep and --decimal"

    def _times(self) -> Times:
        schema, time_format = self._schema, self._schema.time_format
        times = time_format.parse_grid(self._grid, schema.time_places) if self._grid else None
        if times is None:
            parts = [self._cells(place) for place in schema.time_places]
            times, valid = time_format.parse(parts)
            for index in np.flatnonzero(~valid).tolist():
                cell = quoted(" ".join(part[index] for part in parts))
                self.causes.setdefault(index, f"{cell} is not a time as expected; {_TIME_ADVICE}")
            if time_format.has_summaries:
                self.summaries = [index for index, cell in enumerate(join_parts(parts)) if is_summary(cell)]
        return times

    def _numbers(self, column: NumberColumn) -> Floats:
        if not self._grid or self._schema.missing:
            cells = self._cells(column.place)
            return self._parse_numbers(column, cells, range(len(cells)))
        values = self._grid.decimals(column.place, column.format.decimal)
        if (rest := np.flatnonzero(np.isnan(values))).size:
            values[rest] = self._parse_numbers(column, self._grid.cells_at(column.place, rest), rest.tolist())
        return values

    def _parse_numbers(self, column: NumberColumn, cells: list[str], rows: Sequence[int]) -> Floats:
        values, bad = column.format.parse(cells, self._schema.missing)
        for index in bad:
            if kind_of(cells[index]) is Kind.NUMBER:
                cause = "is not written like the other numbers; see --decimal and --thousands"
            else:
                cause = "is not a number; see --missing if it means no value"
            name = quoted(self._layout.name(column.place))
            self.causes.setdefault(rows[index], f"{quoted(cells[index])} in column {name} {cause}")
        joined = "".join(cells)
        if "<" in joined or "≤" in joined:
            limits = np.array(["<" in cell or "≤" in cell for cell in cells])
            self.halved += int((limits & ~np.isnan(values)).sum())
        return values

    def _ids(self, place: int) -> list[str]:
        cells = self._cells(place)
        # An accent can be stored in two ways that look the same.
        names = {cell: unicodedata.normalize("NFC", cell.strip()) for cell in set(cells)}
        ids = [names[cell] for cell in cells]
        if "" in names.values():
            self.causes |= {index: "it has no id; see --id" for index, name in enumerate(ids) if not name}
        return ids
