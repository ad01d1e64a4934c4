"""The user's overrides for everything that the reader would otherwise guess."""

import io
import math
from dataclasses import dataclass, field
from typing import Any

from kaf_cli.errors import UsageError

STYLES = ("date", "number", "excel", "epoch-s", "epoch-ms", "epoch-us", "epoch-ns")
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "pipe": "|", "none": ""}

_CHOICES = {
    "decimal": (".", ","),
    "thousands": (",", ".", "none"),
    "date_order": ("dmy", "mdy", "ymd"),
}


def _option(metavar: str, sentence: str, default: Any = None) -> Any:
    return field(default=default, metadata={"help": sentence, "metavar": metavar})


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. The field `foo_bar` is the option `--foo-bar`, and None means "detect"."""

    column: str | None = _option(
        "COLUMNS", "The column to predict, by name or position. With A,B or 'all', each column is a series."
    )
    time: str | None = _option(
        "COLUMN", "The time column, or 'none'. If several hold the time, list them: year,month."
    )
    id: str | None = _option(
        "COLUMNS", "The columns that say which series a row belongs to, such as store,item; or 'none'."
    )
    exog: tuple[str, ...] = _option(
        "COLUMNS", "Numeric columns whose past values help to predict, such as another sensor's.", ()
    )
    known: tuple[str, ...] = _option(
        "COLUMNS", "Columns whose values you know in advance, such as a promotion or a price.", ()
    )
    censored: str | None = _option(
        "COLUMN",
        "Where this column is 1 or true, the value is only a lower bound, as on a day that sold out.",
    )
    sep: str | None = _option("CHAR", "The separator: a character, 'tab', 'space' (one or more) or 'none'.")
    decimal: str | None = _option("CHAR", "The decimal mark: '.' or ','.")
    thousands: str | None = _option("CHAR", "The thousands mark: ',', '.' or 'none'.")
    encoding: str | None = _option("NAME", "The text encoding, such as cp1251 or shift-jis.")
    header: str | None = _option("LINE", "The number of the line with the column names, or 'none'.")
    skip_rows: int | None = _option("N", "Ignore the first N lines.")
    date_format: str | None = _option("FORMAT", f"A strptime pattern, or one of {', '.join(STYLES)}.")
    date_order: str | None = _option("ORDER", "How to read 01/02/03: dmy, mdy or ymd.")
    missing: str | None = _option("WORDS", "Other words that mean a missing value, separated by commas.")
    sentinels: str | None = _option("NUMBERS", "Numbers that mean a missing value, such as -999; or 'none'.")
    frequency: str | None = _option(
        "STEP", "The time step, such as 15min, 1h, 1d, weekdays, 1w, 3mo or 1y; or 'uneven'."
    )
    gaps: str | None = _option(
        "RULE", "How to treat a step that has no row: missing (default), zero or ignore."
    )
    repeats: str | None = _option(
        "RULE",
        "Merge the rows of each time, or of each --frequency period, by sum, mean, last, min, max or count. "
        "The default, keep, merges none.",
    )
    timezone: str | None = _option(
        "NAME", "The time zone whose clock the series follows, such as Europe/Berlin."
    )
    ignore: str | None = _option(
        "PERIODS", "Treat the values in these periods as missing, as in 2020-03..2020-06,2023-12."
    )
    sheet: str | None = _option("SHEET", "The sheet of a workbook, by name or by position from 1.")

    def __post_init__(self) -> None:
        for name in ("exog", "known"):
            if isinstance(names := getattr(self, name), str):
                object.__setattr__(self, name, tuple(filter(None, map(str.strip, names.split(",")))))
        for name, choices in _CHOICES.items():
            self._require(name, getattr(self, name) in choices, " or ".join(map(repr, choices)))
        separator, header, pattern = self.separator or "", str(self.header), self.date_format or ""
        self._require(
            "sep",
            len(separator) <= 1 and not separator.isalnum() and separator not in ('"', "\n", "\r"),
            "one punctuation mark, 'tab', 'space' or 'none'",
        )
        self._require("thousands", self.thousands != self.decimal, "another mark than --decimal")
        self._require("encoding", _is_encoding(self.encoding or ""), "a known text encoding")
        self._require(
            "header", header == "none" or (header.isdecimal() and int(header) > 0), "a line or 'none'"
        )
        self._require("skip_rows", (self.skip_rows or 0) >= 0, "zero or more")
        self._require("date_format", pattern in STYLES or "%" in pattern, f"a pattern or one of {STYLES}")
        self._require("sentinels", all(map(_is_finite, self._sentinel_words)), "numbers or 'none'")
        rules = (self.frequency, self.gaps, self.repeats, self.timezone, self.ignore)
        if any(rule is not None for rule in rules):
            from kaf_cli.series.rules import TimeRules  # Help is shown without loading NumPy.

            TimeRules(*rules)

    def _require(self, name: str, holds: bool, expected: str) -> None:
        given = getattr(self, name)
        if given is not None and not holds:
            raise UsageError(f"--{name.replace('_', '-')} must be {expected}, not {given!r}.")

    @property
    def separator(self) -> str | None:
        """The separator as a character: a space for any run of them, and empty for a lone column."""
        if self.sep is None:
            return None
        return SEPARATORS.get(self.sep.lower(), self.sep.replace("\\t", "\t"))

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark, which the thousands mark settles too."""
        return self.decimal or {",": ".", ".": ","}.get(self.thousands or "")

    @property
    def header_line(self) -> int | None:
        return None if self.header in (None, "none") else int(self.header or 0)

    @property
    def missing_words(self) -> tuple[str, ...]:
        return tuple(word.strip().casefold() for word in self.missing.split(",")) if self.missing else ()

    @property
    def sentinel_values(self) -> tuple[float, ...] | None:
        return None if self.sentinels is None else tuple(map(float, self._sentinel_words))

    @property
    def _sentinel_words(self) -> list[str]:
        return [] if self.sentinels in (None, "none") else str(self.sentinels).split(",")


def _is_encoding(name: str) -> bool:
    try:
        io.TextIOWrapper(io.BytesIO(), name)
    except (LookupError, ValueError):
        return False
    return True


def _is_finite(word: str) -> bool:
    try:
        return math.isfinite(float(word))
    except ValueError:
        return False
