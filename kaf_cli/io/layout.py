"""Where a table stands in its file, and what its columns are called."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from kaf_cli.io.cells.dates import shape_of
from kaf_cli.io.cells.dialect import Dialect, Row
from kaf_cli.io.cells.kinds import Kind, kind_of, name_key
from kaf_cli.io.sources.lines import Lines


@dataclass(frozen=True)
class Layout:
    dialect: Dialect = field(default_factory=Dialect)
    width: int = 1
    names: tuple[str, ...] = ()
    header_line: int | None = None
    first_line: int = 1
    # How many lines of text precede the data, and how many of those follow the header.
    preamble: int = 0
    below_header: int = 0
    # How those lines begin, to know them again where they could pass for data.
    labels: tuple[str, ...] = ()
    # Whether a blank line between values is a missing value, as it is in a lone column.
    blanks_count: bool = False
    # Whether the first column is one of ids or other text, whose cells may start as comments do.
    starts_with_text: bool = False

    @classmethod
    def of_names(cls, names: tuple[str, ...], width: int) -> Self:
        """The layout of a typed table, as it would be in CSV: a model may be given that next."""
        if not names:
            return cls(Dialect(","), width, blanks_count=width == 1)
        return cls(Dialect(","), width, names, 1, 2, preamble=1, blanks_count=width == 1)

    def name(self, place: int) -> str:
        """A column's name, or its 1-based position if it has none."""
        return (self.names[place] if place < len(self.names) else "") or str(place + 1)

    def place_of(self, name: str, likeliest: int) -> int | None:
        """Where a column of this name is now, that once had the place `likeliest`."""
        keys = self._name_keys
        if keys[likeliest : likeliest + 1] == [name_key(name)]:
            return likeliest
        return keys.index(name_key(name)) if name and name_key(name) in keys else None

    @cached_property
    def _name_keys(self) -> list[str]:
        return list(map(name_key, self.names))

    def is_comment(self, text: str) -> bool:
        if not self.dialect.is_comment(text):
            return False
        return not (self.starts_with_text and _is_marked_row(self.dialect.split(text), self.width))

    def rows(self, lines: Lines) -> list[Row]:
        """The lines that are neither blank nor comments."""
        rows = (
            Row(number, self.dialect.cells(text), text) for number, text in lines if not self.is_comment(text)
        )
        return [row for row in rows if row.cells]

    def is_label(self, cell: str) -> bool:
        """Whether a line of the preamble began with this cell, digits aside."""
        return label_of(cell) in self.labels

    def is_empty_value(self, text: str) -> bool:
        """Whether the line is an empty cell of a lone column, quoted so as not to be a blank line."""
        return self.width == 1 and text.strip() == '""'

    def to_json(self) -> dict[str, Any]:
        dialect = self.dialect
        return {
            "dialect": {
                "separator": dialect.separator,
                "across": dialect.across,
                "hashed_ids": dialect.hashed_ids,
            },
            "width": self.width,
            "names": list(self.names),
            "header_line": self.header_line,
            "first_line": self.first_line,
            "preamble": self.preamble,
            "below_header": self.below_header,
            "labels": list(self.labels),
            "blanks_count": self.blanks_count,
            "starts_with_text": self.starts_with_text,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        dialect = saved["dialect"]
        return cls(
            dialect=Dialect(dialect["separator"], dialect["across"], dialect["hashed_ids"]),
            width=saved["width"],
            names=tuple(saved["names"]),
            header_line=saved["header_line"],
            first_line=saved["first_line"],
            preamble=saved["preamble"],
            below_header=saved["below_header"],
            labels=tuple(saved["labels"]),
            blanks_count=saved["blanks_count"],
            starts_with_text=saved["starts_with_text"],
        )


def label_of(cell: str) -> str:
    return shape_of(cell[:40])


def _is_marked_row(cells: list[str], width: int) -> bool:
    """Whether a line that starts like a comment has the cells of a row."""
    has_data = any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in cells[1:])
    return (
        len(cells) == width and has_data and kind_of(cells[0].lstrip(' "#%/')) not in (Kind.BLANK, Kind.DATE)
    )
