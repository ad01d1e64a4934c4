"""Excel workbooks."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from kaf_cli.extras import require
from kaf_cli.io.cells.typed import Objects, TypedBlock, as_text
from kaf_cli.io.limits import MAX_UNPACKED_BYTES
from kaf_cli.io.sources.lines import Lines
from kaf_cli.io.sources.source import InputError, gathered
from kaf_cli.io.sources.typed_table import reporting_damage
from kaf_cli.wording import listed

_BLOCK_ROWS = 5000


@dataclass(frozen=True)
class Sheet:
    """People lay out a sheet as they do a text file, so its titles, header and footer are found in lines.

    The numbers are then taken from the cells, not from those lines.
    """

    rows: list[tuple[Any, ...]]

    def lines(self) -> Iterator[Lines]:
        for start in range(0, len(self.rows), _BLOCK_ROWS):
            rows, text = self.rows[start : start + _BLOCK_ROWS], io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(map(as_text, row) for row in rows)
            yield Lines(range(start + 1, start + len(rows) + 1), text.getvalue()[:-1])

    def block(self, lines: Lines) -> TypedBlock:
        """The cells that these lines stand for."""
        rows = [self.rows[number - 1] for number in lines.numbers]
        return TypedBlock(
            len(rows), lambda place: Objects([row[place] if place < len(row) else None for row in rows])
        )


@reporting_damage("xlsx")
def read_sheet(chunks: Iterator[bytes], wanted: str | None) -> Sheet:
    file = io.BytesIO(gathered(chunks, MAX_UNPACKED_BYTES, "for a workbook"))
    with zipfile.ZipFile(file) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise InputError("this is a zip archive, not a table or an .xlsx workbook; unpack it first.")
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes.")
    with warnings.catch_warnings(action="ignore"):
        book = require("openpyxl", "xlsx").load_workbook(file, read_only=True, data_only=True)
        return Sheet(list(_choose_sheet(book.worksheets, wanted).iter_rows(values_only=True)))


def _choose_sheet(sheets: list[Any], wanted: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table.
    if wanted is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        chosen = [sheet for sheet in visible if _has_rows_of(sheet, int, float)]
        chosen = chosen or [sheet for sheet in visible if _has_rows_of(sheet, date)]
    else:
        chosen = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.strip().casefold()]
        chosen = chosen or [sheet for place, sheet in enumerate(sheets, 1) if str(place) == wanted]
    if len(chosen) == 1 or (len(sheets) == 1 and wanted is None):
        return (chosen or sheets)[0]
    raise InputError(f"choose a sheet with --sheet: {listed([sheet.title for sheet in sheets])}.")


def _has_rows_of(sheet: Any, *types: type) -> bool:
    rows = sheet.iter_rows(max_row=200, values_only=True)
    return sum(any(isinstance(cell, types) for cell in row) for row in rows) > 1
