"""Results for people to read: aligned text, with a little style and a chart on a terminal."""

import io
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np

from kaf_cli.arrays import Floats, mean_of_known
from kaf_cli.cli.outputs import is_terminal
from kaf_cli.files import USUAL_WAIT, replacing
from kaf_cli.wording import printable

if TYPE_CHECKING:
    from rich.console import Console

BARS = "▁▂▃▄▅▆▇█"
WIDTH_OFF_A_TERMINAL = 1000  # so that a line is never folded


def number(value: float | None) -> str:
    """Four digits, without an exponent where people don't expect one.

    >>> number(0.012345), number(123456.7), number(2.5e-9), number(None)
    ('0.01235', '123,457', '2.5e-09', '-')
    """
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def percent(share: float | None) -> str:
    return (
        "-" if share is None else f"{share:.1%}" if 0 < share < 0.01 or 0.99 < share < 1 else f"{share:.0%}"
    )


def multiple(factor: float | None) -> str:
    return "-" if factor is None else f"{factor:.3f}" if factor < 1000 else ">1000"


def sparklines(*rows: Floats) -> list[str]:
    """A bar for each value, on one scale.

    >>> sparklines(np.array([0, 3, np.nan]), np.array([7.0]))
    ['▁▄ ', '█']
    """
    values = np.concatenate(rows)
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    step = (high - low) / (len(BARS) - 1) if high > low else 1.0
    return [
        "".join(" " if np.isnan(value) else BARS[round((value - low) / step)] for value in row)
        for row in rows
    ]


def squeezed(values: Floats, width: int) -> Floats:
    """At most `width` means of neighbouring values."""
    return np.array([mean_of_known(part) for part in np.array_split(values, min(width, len(values)))])


class Page:
    """Gathers lines and tables, and writes them in one piece."""

    def __init__(self, path: str, wait: float = USUAL_WAIT) -> None:
        self.path, self.on_terminal, self._text = path, is_terminal(path), io.StringIO()
        self._wait = wait
        self.width = self._console.width if self.on_terminal else WIDTH_OFF_A_TERMINAL

    def line(self, text: str = "", style: str | None = None) -> None:
        if self._is_plain(text := printable(text)):
            print(text, file=self._text)
        else:
            self._console.print(text, style=style)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
        """The first `left` columns are text, and the rest numbers. No cell is cut to fit."""
        titles, *cells = ([*map(printable, row)] for row in (header, *rows))
        if all(map(self._is_plain, lines := _aligned([titles] * any(header) + cells, left))):
            self._text.writelines(f"{line}\n" for line in lines)
            return
        from rich.table import Table

        table = Table(box=None, pad_edge=False, show_header=any(header))
        for place, title in enumerate(titles):
            table.add_column(title, justify="left" if place < left else "right", overflow="fold")
        for row in cells:
            table.add_row(*row)
        self._console.print(table)

    def columns(
        self, cells: Mapping[str, Sequence[str]], *, left: int = 1, spare: Sequence[str] = ()
    ) -> None:
        """A table by its columns, less those without a figure, and as many `spare` ones as don't fit."""
        first = next(iter(cells))
        shown = {title: column for title, column in cells.items() if title == first or set(column) != {"-"}}
        for title in spare:
            if sum(max(map(len, (each, *column))) + 2 for each, column in shown.items()) - 2 > self.width:
                shown.pop(title, None)
        self.table(list(shown), zip(*shown.values(), strict=True), left=left)

    def write(self) -> None:
        text = "".join(line.rstrip(" ") + "\n" for line in self._text.getvalue().splitlines())
        with replacing(self.path, self._wait) as file:
            file.write(text.encode(errors="replace"))

    def _is_plain(self, line: str) -> bool:
        """Whether it needs no style, folding or measuring of wide letters. Rich is slow to load."""
        return not self.on_terminal and line.isascii() and len(line) <= self.width

    @cached_property
    def _console(self) -> "Console":
        from rich.console import Console

        return Console(
            file=self._text,
            force_terminal=self.on_terminal,
            width=None if self.on_terminal else WIDTH_OFF_A_TERMINAL,
            markup=False,
            emoji=False,
            highlight=False,
        )


def _aligned(rows: Sequence[Sequence[str]], left: int) -> list[str]:
    """
    >>> _aligned([("id", "MAE"), ("north", "7")], left=1)
    ['id     MAE', 'north    7']
    """
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    sides = [str.ljust if place < left else str.rjust for place in range(len(widths))]
    return [
        "  ".join(side(cell, width) for side, cell, width in zip(sides, row, widths, strict=False))
        for row in rows
    ]
