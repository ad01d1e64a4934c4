"""Numbers as people write them: with decimal commas, thousands marks, currencies and words for "missing"."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from kaf_cli.arrays import Floats

_MISSING = re.compile(
    r"|n/?a|n\.a\.|<na>|nat|null|none|nil|missing|\\n|\.+|-+|[–—−…?]|\*+|[+-]?(?:nan|inf|infinity|∞)"
    r"|#(?:n/a|na|nv|div/0!|value!|num!|ref!|null!|name\?)|-?1\.#(?:inf|ind|qnan)0*",
    re.IGNORECASE,
)
# These could as well be names or units, so they mean "missing" only in a column known to hold numbers.
_SHORTHAND = re.compile(r"MM?|(?i:n[/.]?[de]\.?|n\.v\.|k\.a\.|:|no ?data|unavailable|unknown|undefined)")
_WITH_UNIT = re.compile(r"[-+−]?[\d.,]*\d ?([°µ]?[^\W\d_]{1,5}[²³]?(?:/\w{1,3})?|°)")
_CURRENCY = r"(?:[A-Z]{0,2}\$|[¢-¥₠-₿]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|Rs\.?|zł|Kč)"
_DRESSED = re.compile(
    rf"(?P<below><=?|≤)? ?(?P<open>\()?(?P<sign>[+-])? ?(?:{_CURRENCY} ?(?P<inner>[+(-])?)? ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.])?)(?P<exponent>[eEdD][+-]?\d+)?"
    rf" ?(?P<after>-)?(?:%|{_CURRENCY})?(?P<close>\))?\*?",
    re.ASCII,
)
_FLAGS = dict.fromkeys(("true", "yes", "t", "y"), "1") | dict.fromkeys(("false", "no", "f", "n"), "0")
_LOOK_ALIKES = str.maketrans("−–‐’", "---'")
# Only a zero changes how a number may be read, so cells that differ in other digits are alike.
SAME_DIGITS = str.maketrans("23456789", "11111111")
_OTHER_MARK = {".": ",", ",": "."}
_TWO_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    decimal: re.compile(
        # Groups of three, or the Indian groups of two before a last group of three.
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+[{other}]\d{{3}})"
        rf"(?:[{decimal}]\d*)?"
    )
    for decimal, other in _OTHER_MARK.items()
}


@dataclass(frozen=True)
class NumberFormat:
    """How one column writes its numbers."""

    decimal: str = "."
    # Whether the other mark is known to group thousands. If not, it must be plain from the cell itself.
    grouped: bool = False
    unit: str = ""  # written after each number
    percent: bool = field(default=False, compare=False)  # whether % is; that changes no reading
    flags: bool = False  # whether words such as true and no stand for 1 and 0

    @property
    def thousands(self) -> str:
        return _OTHER_MARK[self.decimal] if self.grouped else "none"

    def parse(self, cells: Sequence[str], missing: Sequence[str] = ()) -> tuple[Floats, list[int]]:
        """The nearest floats, with NaN for missing values, and the places of the cells that are neither."""
        if self.unit:
            cells = [cell.strip().removesuffix(self.unit) for cell in cells]
        if self.flags:
            cells = [_FLAGS.get(cell.strip().casefold(), cell) for cell in cells]
        if missing:
            cells = ["" if cell.strip().casefold() in missing else cell for cell in cells]
        try:
            values, bad = self._parse_plain(cells), []
        except ValueError:
            known = {cell: self.parse_one(cell) for cell in set(cells)}
            found = [known[cell] for cell in cells]
            values = np.array(found, dtype=float)
            bad = [place for place, value in enumerate(found) if value is None]
        values[~np.isfinite(values)] = np.nan
        return values, bad

    def _parse_plain(self, cells: Sequence[str]) -> Floats:
        text = "\n".join(cells)
        if "_" in text or _OTHER_MARK[self.decimal] in text:
            raise ValueError
        if "," in text:
            cells = text.replace(",", ".").split("\n")
        return np.array([cell or "nan" for cell in cells] if "" in cells else cells, dtype=float)

    def parse_one(self, cell: str) -> float | None:
        """A number, NaN for a missing value, or None for other text.

        >>> NumberFormat(",").parse_one("−1.234,5 €"), NumberFormat().parse_one("<1")
        (-1234.5, 0.5)
        """
        if self.decimal == "." and "_" not in cell:
            with suppress(ValueError):
                return float(cell)
        if is_missing(cell) or _SHORTHAND.fullmatch(cell.strip()):
            return math.nan
        parts = _undress(cell.strip().removesuffix(self.decimal))
        if not parts or not _WRITTEN_WITH[self.decimal].fullmatch(digits := parts["digits"]):
            return None
        if not self.grouped and self.decimal not in digits and _TWO_WAY.fullmatch(digits):
            return None
        plain = re.sub(rf"[^\d{self.decimal}]", "", digits).replace(",", ".")
        value = float(f"{plain}e{(parts['exponent'] or 'e0')[1:]}")
        negative = parts["close"] or "-" in (parts["sign"], parts["inner"], parts["after"])
        return (-value if negative else value) / (2 if parts["below"] else 1)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    parts = _undress(cell)
    return bool(parts and any(pattern.fullmatch(parts["digits"]) for pattern in _WRITTEN_WITH.values()))


def evident_format(cells: Iterable[str]) -> NumberFormat | None:
    """The format that most cells prove, if any do: `1,5` proves one and `1,500` doesn't."""
    votes: Counter[str] = Counter()
    all_digits: Counter[str] = Counter()
    for shape, count in Counter(cell.translate(SAME_DIGITS) for cell in cells).items():
        if parts := _undress(shape):
            all_digits[parts["digits"]] += count
    for digits, count in all_digits.items():
        fitting = [decimal for decimal, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(digits)]
        if len(fitting) == 1:
            votes[fitting[0]] += count
    if not votes:
        return None
    decimal = votes.most_common(1)[0][0]
    grouped = (
        _OTHER_MARK[decimal] in digits for digits in all_digits if _WRITTEN_WITH[decimal].fullmatch(digits)
    )
    return NumberFormat(decimal, any(grouped))


def usual_unit(cells: Sequence[str]) -> str:
    """The unit that follows a number in most of the cells, if one does."""
    units = Counter(match[1] for cell in cells if (match := _WITH_UNIT.fullmatch(cell)))
    return next((unit for unit, count in units.most_common(1) if 2 * count > len(cells)), "")


def two_way_cells(cells: Iterable[str]) -> dict[str, str]:
    """For each mark that could be decimal or group thousands, the first cell that has it."""
    found: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        if (parts := _undress(cell)) and _TWO_WAY.fullmatch(parts["digits"]):
            found.setdefault(parts["digits"][-4], cell)
    return found


def _undress(cell: str) -> re.Match[str] | None:
    """Tell the digits from the signs around them."""
    if not cell.isascii():
        # Superscripts are footnote marks or powers, which normalising would turn into digits.
        cell = "".join(
            c if c.isdigit() and not c.isdecimal() else unicodedata.normalize("NFKC", c) for c in cell
        )
        cell = cell.translate(_LOOK_ALIKES)
    parts = _DRESSED.fullmatch(cell.strip())
    balanced = parts and bool(parts["close"]) == bool(parts["open"] or parts["inner"] == "(")
    return parts if balanced else None
