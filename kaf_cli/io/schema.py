"""How a file was read. A model saves this, to read its next file the same way."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from kaf_cli.io.cells.dialect import Dialect
from kaf_cli.io.cells.numerals import NumberFormat
from kaf_cli.io.detect.layout import Layout
from kaf_cli.io.options import SEPARATORS
from kaf_cli.series.times import TimeFormat


@dataclass(frozen=True)
class NumberColumn:
    place: int
    format: NumberFormat
    sentinels: tuple[float, ...] | None = None  # None until the whole column has been seen


@dataclass(frozen=True)
class Schema:
    layout: Layout
    numbers: tuple[NumberColumn, ...]  # the value, then the further inputs
    time_places: tuple[int, ...] = ()
    time_format: TimeFormat = field(default_factory=TimeFormat)
    id_place: int | None = None
    had_choice: bool = False  # whether other columns could have been the value
    container: str = "text"
    encoding: str = "utf-8"
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    frequency: str | None = None
    gaps: str | None = None
    repeats: str | None = None

    @property
    def column(self) -> str:
        return self.layout.name(self.numbers[0].place)

    @property
    def exog(self) -> tuple[str, ...]:
        return tuple(self.layout.name(column.place) for column in self.numbers[1:])

    @property
    def time_column(self) -> str | None:
        return ",".join(map(self.layout.name, self.time_places)) or None

    @property
    def id_column(self) -> str | None:
        if self.id_place is None:
            return None
        return self.layout.name(self.id_place) if self.layout.names else "id"

    @property
    def places(self) -> list[int]:
        """The places of all the columns in use."""
        ids = [] if self.id_place is None else [self.id_place]
        return [*(column.place for column in self.numbers), *self.time_places, *ids]

    def moved(self, layout: Layout, places: dict[int, int]) -> "Schema":
        """The same reading of a table whose columns have gone to these places."""
        return replace(
            self,
            layout=layout,
            numbers=tuple(replace(column, place=places[column.place]) for column in self.numbers),
            time_places=tuple(places[place] for place in self.time_places if place in places),
            id_place=None if self.id_place is None else places[self.id_place],
        )

    def describe(self) -> dict[str, str]:
        """Every choice made, under the name of the option that overrides it."""
        value, layout = self.numbers[0], self.layout
        separator_names = {character: name for name, character in SEPARATORS.items()}
        sentinels = [f"{number:.10g}" for number in value.sentinels or ()]
        choices = {
            "column": self.column,
            "time": self.time_column,
            "id": None if self.id_place is None else layout.name(self.id_place),
            "exog": ",".join(self.exog),
            "sep": separator_names.get(layout.dialect.separator, layout.dialect.separator),
            "decimal": value.format.decimal,
            "thousands": value.format.thousands,
            "encoding": self.encoding,
            "header": layout.header_line,
            "skip-rows": str((layout.header_line or layout.first_line) - 1),
            "date-format": self.time_column and self.time_format.style,
            "date-order": self.time_format.order,
            "missing": ",".join(self.missing) or "the usual words",
            "sentinels": ",".join(sentinels) if len(sentinels) <= 4 else f"{sentinels[0]} and its kin",
            "frequency": self.frequency or (self.time_column and "from the times"),
            "gaps": self.gaps or "missing",
            "repeats": self.repeats or "keep",
        }
        if self.container == "xlsx":
            choices["sheet"] = self.sheet or "the one with numbers"
        return {option: str(choice or "none") for option, choice in choices.items()}

    def to_json(self) -> dict[str, Any]:
        return _with_sequences(asdict(self), list)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Schema":
        saved = _with_sequences(saved, tuple)
        layout = Layout(**saved["layout"] | {"dialect": Dialect(**saved["layout"]["dialect"])})
        numbers = (
            NumberColumn(**item | {"format": NumberFormat(**item["format"])}) for item in saved["numbers"]
        )
        time_format = TimeFormat(**saved["time_format"])
        return cls(**saved | {"layout": layout, "numbers": tuple(numbers), "time_format": time_format})


def _with_sequences(item: Any, sequence: type) -> Any:
    """Nested data with all its lists and tuples turned into one type."""
    if isinstance(item, dict):
        return {key: _with_sequences(part, sequence) for key, part in item.items()}
    if isinstance(item, list | tuple):
        return sequence(_with_sequences(part, sequence) for part in item)
    return item
