"""How a file was read. A model saves this, to read its next file the same way."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Any

from kaf_cli.io.cells.columns import CategoryColumn, NumberColumn
from kaf_cli.io.cells.numerals import NumberFormat
from kaf_cli.io.cells.time_format import TimeFormat
from kaf_cli.io.layout import Layout
from kaf_cli.io.options import SEPARATORS
from kaf_cli.series.rules import TimeRules

_LEADING_KEY = re.compile(r"((?:[^\\/]|\\.)*)/", re.DOTALL)


class Shape(StrEnum):
    """What the value columns of a table stand for."""

    LONG = "long"  # one value column
    SERIES_ACROSS = "series across"  # a column for each series
    TIMES_ACROSS = "times across"  # a column for each time, and a row for each series
    GRID = "grid"  # years by months or quarters, one in the header and the other in the time column


@dataclass(frozen=True)
class Schema:
    layout: Layout
    value_columns: tuple[NumberColumn, ...]  # none where rows are counted, and in a table of the future
    exog_columns: tuple[NumberColumn, ...] = ()  # and last any for --censored
    known_columns: tuple[NumberColumn | CategoryColumn, ...] = ()
    time_places: tuple[int, ...] = ()
    time_format: TimeFormat = field(default_factory=TimeFormat)
    id_places: tuple[int, ...] = ()
    shape: Shape = Shape.LONG
    takes_all: bool = False  # whether `--column all` was given, so that a new column is a new series
    had_choice: bool = False  # whether other columns could have been the value
    container: str = "text"
    encoding: str = "utf-8"
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    frequency: str | None = None
    gaps: str | None = None
    repeats: str | None = None
    timezone: str | None = None
    ignore: str | None = None

    @property
    def column(self) -> str:
        """What to call the values."""
        if not self.value_columns:
            return "count"
        return self.value_names[0] if self.shape is Shape.LONG else "value"

    @cached_property
    def value_names(self) -> tuple[str, ...]:
        return self._names(self.value_columns)

    @property
    def exog(self) -> tuple[str, ...]:
        return self._names([each for each in self.exog_columns if not each.format.flags])

    @property
    def censored(self) -> str | None:
        return next(iter(self._names([each for each in self.exog_columns if each.format.flags])), None)

    @property
    def known(self) -> tuple[str, ...]:
        return self._names(self.known_columns)

    @property
    def known_names(self) -> tuple[str, ...]:
        """A name for each column of `Series.known`, such as `price` or `promo=flyer`."""
        names: list[str] = []
        for name, column in zip(self.known, self.known_columns, strict=True):
            if isinstance(column, CategoryColumn):
                names += [f"{name}={category}" for category in column.categories or ()]
            else:
                names.append(name)
        return tuple(names)

    @property
    def time_column(self) -> str | None:
        names = [*map(self.layout.name, self.time_places), *["header"] * self.has_times_in_header]
        return ",".join(names) or None

    @cached_property
    def id_columns(self) -> tuple[str, ...]:
        """The names under which outputs give the parts of a series' id."""
        names = [self.layout.name(place) for place in self.id_places]
        names = [f"id{name}" if name.isdecimal() else name for name in names]
        if len(names) == 1:
            names = [self.layout.name(self.id_places[0]) if self.layout.names else "id"]
        if self.shape is Shape.SERIES_ACROSS:
            names.append("column" if "series" in names else "series")
        return tuple(names)

    @property
    def id_column(self) -> str | None:
        return ",".join(self.id_columns) or None

    def split_id(self, series_id: str) -> tuple[str, ...]:
        """A part of the id for each of `id_columns`."""
        keys = []
        for _ in self.id_columns[1:]:
            match = _LEADING_KEY.match(series_id)
            keys.append(re.sub(r"\\(.)", r"\1", match[1]) if match else "")
            series_id = series_id[match.end() if match else 0 :]
        return (*keys, series_id)

    @property
    def numbers(self) -> tuple[NumberColumn, ...]:
        """All the numeric columns: values, then exogenous ones, then known ones."""
        known = (column for column in self.known_columns if isinstance(column, NumberColumn))
        return (*self.value_columns, *self.exog_columns, *known)

    @property
    def has_times_in_header(self) -> bool:
        return self.shape in (Shape.TIMES_ACROSS, Shape.GRID)

    @property
    def row_columns(self) -> tuple[NumberColumn | CategoryColumn | None, ...]:
        """What each column of a long row comes from. The first value column speaks for all."""
        return (next(iter(self.value_columns), None), *self.exog_columns, *self.known_columns)

    @property
    def data_columns(self) -> tuple[NumberColumn | CategoryColumn, ...]:
        return (*self.value_columns, *self.exog_columns, *self.known_columns)

    @property
    def places(self) -> list[int]:
        """The places of all the columns in use."""
        return [*(column.place for column in self.data_columns), *self.time_places, *self.id_places]

    @property
    def ends_in_data(self) -> bool:
        """Whether a line that is cut short can still pass for a row, with a wrong number in it."""
        return self.container == "text" and self.layout.width - 1 in self.places

    def with_columns(self, columns: Sequence[NumberColumn | CategoryColumn]) -> "Schema":
        """With these in place of the columns that have the same places."""
        by_place: dict[int, Any] = {column.place: column for column in (*self.data_columns, *columns)}
        return self._with_data([by_place[column.place] for column in self.data_columns])

    def moved(self, layout: Layout, places: dict[int, int]) -> "Schema":
        """The same schema for a table whose columns have gone to these places."""
        return replace(
            self._with_data([replace(column, place=places[column.place]) for column in self.data_columns]),
            layout=layout,
            time_places=tuple(places[place] for place in self.time_places if place in places),
            id_places=tuple(places[place] for place in self.id_places),
        )

    def _with_data(self, columns: list[Any]) -> "Schema":
        values, known = len(self.value_columns), len(self.value_columns) + len(self.exog_columns)
        return replace(
            self,
            value_columns=tuple(columns[:values]),
            exog_columns=tuple(columns[values:known]),
            known_columns=tuple(columns[known:]),
        )

    def _names(self, columns: Sequence[NumberColumn | CategoryColumn]) -> tuple[str, ...]:
        return tuple(self.layout.name(column.place) for column in columns)

    def describe(self) -> dict[str, str]:
        """Every choice made, under the name of the option that overrides it."""
        layout, names = self.layout, self.value_names
        value = self.value_columns[0] if self.value_columns else NumberColumn(0, NumberFormat())
        separator_names = {character: name for name, character in SEPARATORS.items()}
        sentinels = [f"{number:.10g}" for number in value.sentinels or ()]
        columns = ",".join(names) if len(names) <= 6 else f"{names[0]} to {names[-1]}"
        choices = {
            "column": "all" if self.takes_all else columns,
            "time": self.time_column,
            "id": ",".join(map(layout.name, self.id_places)),
            "exog": ",".join(self.exog),
            "known": ",".join(self.known),
            "sep": separator_names.get(layout.dialect.separator, layout.dialect.separator),
            "decimal": value.format.decimal,
            "thousands": value.format.thousands,
            "encoding": self.encoding,
            "header": layout.header_line,
            "skip-rows": str((layout.header_line or layout.first_line) - 1),
            "date-format": self.time_column and self.time_format.style,
            "date-order": self.time_format.order,
            "missing": ",".join(self.missing) or "the usual words",
            "sentinels": ",".join(sentinels) if len(sentinels) <= 4 else f"{sentinels[0]} and the like",
            "frequency": self.frequency or (self.time_column and "from the times"),
            "gaps": TimeRules(self.frequency, self.gaps, self.repeats).gap_rule,
            "repeats": self.repeats or "keep",
            "timezone": self.timezone,
            "ignore": self.ignore,
        }
        if self.censored:
            choices["censored"] = self.censored
        if self.container == "xlsx":
            choices["sheet"] = self.sheet or "the one with numbers"
        return {option: str(choice or "none") for option, choice in choices.items()}

    def to_json(self) -> dict[str, Any]:
        return {
            "layout": self.layout.to_json(),
            "values": [column.to_json() for column in self.value_columns],
            "exog": [column.to_json() for column in self.exog_columns],
            "known": [column.to_json() for column in self.known_columns],
            "time_places": list(self.time_places),
            "time_format": self.time_format.to_json(),
            "id_places": list(self.id_places),
            "shape": self.shape.value,
            "takes_all": self.takes_all,
            "had_choice": self.had_choice,
            "container": self.container,
            "encoding": self.encoding,
            "sheet": self.sheet,
            "missing": list(self.missing),
            "frequency": self.frequency,
            "gaps": self.gaps,
            "repeats": self.repeats,
            "timezone": self.timezone,
            "ignore": self.ignore,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Schema":
        saved = _from_format_1(saved) if "numbers" in saved else saved
        return cls(
            layout=Layout.from_json(saved["layout"]),
            value_columns=tuple(map(NumberColumn.from_json, saved["values"])),
            exog_columns=tuple(map(NumberColumn.from_json, saved["exog"])),
            known_columns=tuple(
                (CategoryColumn if "categories" in column else NumberColumn).from_json(column)
                for column in saved["known"]
            ),
            time_places=tuple(saved["time_places"]),
            time_format=TimeFormat.from_json(saved["time_format"]),
            id_places=tuple(saved["id_places"]),
            shape=Shape(saved["shape"]),
            takes_all=saved["takes_all"],
            had_choice=saved["had_choice"],
            container=saved["container"],
            encoding=saved["encoding"],
            sheet=saved["sheet"],
            missing=tuple(saved["missing"]),
            frequency=saved["frequency"],
            gaps=saved["gaps"],
            repeats=saved["repeats"],
            timezone=saved["timezone"],
            ignore=saved["ignore"],
        )


def _from_format_1(saved: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew only long tables, with at most one id column."""
    return saved | {
        "values": saved["numbers"][:1],
        "exog": saved["numbers"][1:],
        "known": [],
        "id_places": [] if saved["id_place"] is None else [saved["id_place"]],
        "layout": saved["layout"] | {"starts_with_text": False},
        "shape": Shape.LONG,
        "takes_all": False,
        "timezone": None,
        "ignore": None,
    }


def join_keys(keys: Sequence[str]) -> str:
    r"""One id from its parts. A slash inside a part is escaped, so that the id can be split again.

    >>> print(join_keys(["north", "tea"]), join_keys(["n/a", "1/2"]))
    north/tea n\/a/1/2
    """
    return "/".join([*(key.replace("\\", "\\\\").replace("/", "\\/") for key in keys[:-1]), keys[-1]])
