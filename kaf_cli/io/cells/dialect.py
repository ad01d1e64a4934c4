"""How lines split into cells, and how to tell that from the lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from kaf_cli.io.cells.kinds import Kind, has_cell_of_digits, kind_of
from kaf_cli.io.cells.numerals import is_missing
from kaf_cli.io.limits import MAX_LINE_LENGTH
from kaf_cli.io.sources.quotes import ends_in_quotes

_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# Dates and times that have spaces inside them.
_PHRASE = rf"(?:\d\d? {_MONTH} \d{{4}}|{_MONTH} \d\d?, \d{{4}}|\d\d?:[\d:]+ [AaPp][Mm])(?!\S)"
_SPACED_CELL = re.compile(rf'"([^"]*)"|({_PHRASE}|[^ \t]+)')
_ENDS_IN_CLOCK = re.compile(r"[^:]+ \d\d?:[\d:.]+(?:[-+][\d:]+| ?[A-Za-z]+)?\s*")
_ONLY_NUMBERS = re.compile(r"[-+.,:/0-9eE \t]*")
_COMMENT = re.compile(r'\s*(?:[#%]|//|```|"?sep=.)')
_HASHED_ID = re.compile(r"#\w+[,;\t|]")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
# Spreadsheets are kept from reformatting a cell by writing it as ="007".
_TEXT_FORMULA = re.compile(r"""(?<![^,;\t|])=("[^"]*")""")
_FIRST_CELL = re.compile(r"[^,;\t| ]*")
_MOST_CHARACTERS = 5000

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


@dataclass(frozen=True)
class Dialect:
    separator: str = ""  # a space stands for any run of spaces and tabs, and nothing for a lone column
    across: bool = False  # whether the values run along a line
    hashed_ids: bool = False  # whether a line such as `#12,3.5` is data

    def split(self, line: str) -> list[str]:
        if self.separator == " ":
            if _ONLY_NUMBERS.fullmatch(line):
                return line.split()
            return [match[1] or match[2] or "" for match in _SPACED_CELL.finditer(line)]
        # A quote that never closes is mere text, and must not swallow the cells after it.
        if '"' in line and not ends_in_quotes(line):
            line = _TEXT_FORMULA.sub(r"\1", line)
            with suppress(csv.Error):
                return next(self._reader([line]))
        return line.split(self.separator) if self.separator else [line]

    def split_all(self, lines: list[str]) -> list[list[str]]:
        if self.separator != " " and not any('="' in line for line in lines):
            with suppress(csv.Error):
                rows = list(self._reader([*lines, ""]))
                if len(rows) > len(lines):  # Else a stray quote has run two lines together.
                    return rows[:-1]
        return [self.split(line) for line in lines]

    def cells(self, line: str) -> list[str]:
        """The stripped cells, without the empty ones at the end."""
        cells = [cell.strip() for cell in self.split(line)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def is_comment(self, line: str) -> bool:
        if not _COMMENT.match(line) or (self.hashed_ids and _HASHED_ID.match(line)):
            return False
        return not is_missing(_FIRST_CELL.findall(line.strip())[0])  # such as #N/A

    def _reader(self, lines: list[str]) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self.separator or "\0", skipinitialspace=True)


def detect_dialect(
    lines: Sequence[str], separator: str | None, decimal: str | None
) -> tuple[Dialect, list[str]]:
    """The dialect of a file's first lines, and notes on any that could be read two ways."""
    hashed = sum(bool(_HASHED_ID.match(line)) for line in lines) > max(2, len(lines) / 10)
    plain = Dialect(hashed_ids=hashed)
    if separator is None and lines and (declared := _DECLARATION.fullmatch(lines[0].strip(" "))):
        separator = declared[1].strip('"')
    if separator is not None:
        return Dialect(separator, hashed_ids=hashed), []
    filled = [line[:_MOST_CHARACTERS] for line in lines if line.strip(",;| \t")]
    unmarked = [line for line in filled if not plain.is_comment(line)]
    # If all the numbers are in comments, then these are rows whose ids start like comments.
    filled = unmarked if any(map(has_cell_of_digits, unmarked)) or len(unmarked) != 1 else filled
    separator, notes = _best_separator(filled, decimal)
    return Dialect(separator, hashed_ids=hashed), notes


def _best_separator(lines: list[str], decimal: str | None) -> tuple[str, list[str]]:
    # Titles are at the top and footers are few, so the later lines with digits are mostly data.
    with_digits = [line for line in lines if re.search(r"\d", line)] or lines
    body = with_digits[len(with_digits) // 3 :]
    body = body[:: len(body) // 60 + 1]
    widths = {separator: _usual_width(Dialect(separator), body) for separator in "\t;|, "}
    candidates = [separator for separator, width in widths.items() if width > 1]
    if not candidates:
        return "", []
    headed = [
        separator for separator in candidates if _has_header(Dialect(separator), lines, widths[separator])
    ]
    # Any title has spaces, so a header speaks for them only in a tie.
    best = min(
        candidates,
        key=lambda s: (s == " " or s not in headed, _unexplained(Dialect(s), body), s not in headed),
    )
    if best not in ", " or best in headed:
        return best, []
    if best == " " and all(_ENDS_IN_CLOCK.fullmatch(line) and kind_of(line) is Kind.DATE for line in body):
        return "", []  # a log of times alone
    if sum(kind_of(line) is not Kind.TEXT for line in body) <= len(body) / 2:
        return best, []
    return _column_or_columns(best, lines, decimal)


def _column_or_columns(separator: str, lines: list[str], decimal: str | None) -> tuple[str, list[str]]:
    """Settle lines such as `20,18` or `1 250`, which are one number or two."""
    rows = [Dialect(separator).cells(line) for line in lines if kind_of(line) is Kind.NUMBER]
    split = [row for row in rows if len(row) > 1]
    if not split or (decimal == "." and separator == "," and any(len(row[1]) != 3 for row in split)):
        return separator, []
    titled = kind_of(lines[0]) is Kind.TEXT and separator not in lines[0].strip()
    example = separator.join(split[0])
    if (
        decimal
        or titled
        or len(split) < len(rows)
        or not all(row[0].lstrip("+-").isdecimal() for row in split)
    ):
        one = True
    else:
        one = separator == "," and not _counts_up([row[0] for row in split])
    if not one:
        return separator, [f"Read lines such as {example!r} as two columns; --sep none reads one number."]
    if decimal or separator == " " or any(len(row) > 2 or not row[1].isdecimal() for row in split):
        return "", []
    return "", [f"Read lines such as {example!r} as one number with a decimal comma; --sep comma reads two."]


def _counts_up(cells: list[str]) -> bool:
    """Whether these look like row numbers, years or stamps."""
    steps = {int(later) - int(earlier) for earlier, later in pairwise(cells)}
    return min(steps, default=1) > 0 and (len(cells[0]) >= 8 or (len(steps) == 1 and len(cells) > 2))


def _usual_width(dialect: Dialect, lines: list[str]) -> int:
    """The commonest number of cells, or 0 if the separator doesn't cut most lines into something readable."""
    rows = [row for row in map(dialect.split, lines) if len(row) > 1]
    readable = [row for row in rows if any(kind_of(cell) not in (Kind.TEXT, Kind.BLANK) for cell in row)]
    if 2 * len(readable) < len(lines) or not readable:
        return 0
    return Counter(map(len, readable)).most_common(1)[0][0]


def _has_header(dialect: Dialect, lines: list[str], width: int) -> bool:
    rows = (dialect.split(line) for line in lines[:50])
    return any(len(row) == width and all(kind_of(c) in (Kind.TEXT, Kind.BLANK) for c in row) for row in rows)


def _unexplained(dialect: Dialect, lines: list[str]) -> int:
    """How many characters are left as mere text."""
    cells = (cell for line in lines for cell in dialect.split(line))
    return sum(len(cell.replace(" ", "")) for cell in cells if kind_of(cell) is Kind.TEXT)
