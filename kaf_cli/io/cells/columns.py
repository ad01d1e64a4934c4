"""The two kinds of column that a model takes in: numbers and categories."""

from dataclasses import asdict, dataclass
from typing import Any, Self

from kaf_cli.io.cells.numerals import NumberFormat


@dataclass(frozen=True)
class NumberColumn:
    place: int
    format: NumberFormat
    sentinels: tuple[float, ...] | None = None  # None until the whole column has been seen

    def to_json(self) -> dict[str, Any]:
        written = asdict(self.format)
        sentinels = None if self.sentinels is None else list(self.sentinels)
        return {"place": self.place, "format": written, "sentinels": sentinels}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        number_format, sentinels = NumberFormat(**saved["format"]), saved["sentinels"]
        return cls(saved["place"], number_format, None if sentinels is None else tuple(sentinels))


@dataclass(frozen=True)
class CategoryColumn:
    place: int
    categories: tuple[str, ...] | None = None  # None until the whole column has been seen

    def to_json(self) -> dict[str, Any]:
        return {"place": self.place, "categories": None if self.categories is None else list(self.categories)}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        return cls(saved["place"], None if saved["categories"] is None else tuple(saved["categories"]))
