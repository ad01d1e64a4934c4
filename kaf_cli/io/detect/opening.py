"""Settle a stream's schema from the lines up to its first row."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from kaf_cli.io.cells.dialect import Dialect
from kaf_cli.io.cells.kinds import has_cell_of_digits
from kaf_cli.io.cells.numerals import is_missing
from kaf_cli.io.detect.guess import guess_schema
from kaf_cli.io.detect.matching import AFRESH_NOTE, SchemaMatcher, SchemaMismatch
from kaf_cli.io.detect.sample import Sample
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.parser import Fault
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.lines import TOO_LONG, TOO_LONG_CAUSE, Lines
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import quoted

_MOST_PREAMBLE_LINES = 100


class Opening:
    """Tries the saved schema on each line, and a fresh guess on the first that looks like data."""

    def __init__(
        self,
        options: ReadOptions,
        saved: Schema | None,
        report: Callable[[Fault], None],
        on_note: Callable[[str], None],
    ) -> None:
        self._options, self._saved, self._report, self._on_note = options, saved, report, on_note
        self._matcher = SchemaMatcher(saved, options) if saved else None
        self._preamble: list[tuple[int, str]] = []

    def find_schema(self, block: Lines) -> Schema | None:
        """The schema, if the first row is in this block."""
        for number, text in block:
            if text == TOO_LONG:
                self._report(Fault(number, text, TOO_LONG_CAUSE))
            elif number > (self._options.skip_rows or 0) and (schema := self._try(number, text)):
                return schema
        return None

    def finish(self) -> None:
        """The stream ended before any row, which is fine after a header or comments alone."""
        texts = [(number, text) for number, text in self._preamble if not Dialect().is_comment(text)]
        if texts and not (self._matcher and self._matcher.found_header):
            number, text = texts[-1]
            self._report(Fault(number, text, f"{quoted(text)} is not a row of data, and none follows"))

    def _try(self, number: int, text: str) -> Schema | None:
        undecided = False
        if self._matcher:
            with suppress(SchemaMismatch):
                if self._matcher.accepts(number, text):
                    return self._matcher.schema
                undecided = True
        if undecided or not self._may_be_row(number, text):
            self._preamble = [*self._preamble[-_MOST_PREAMBLE_LINES:], *[(number, text)] * bool(text.strip())]
            return None
        try:
            return self._afresh(number, text)
        except InputError as error:
            self._report(Fault(number, text, str(error).rstrip(".")))
            return None

    def _may_be_row(self, number: int, text: str) -> bool:
        if not text.strip() or Dialect().is_comment(text) or number <= (self._options.header_line or 0):
            return False
        return has_cell_of_digits(text) or is_missing(text) or len(self._preamble) > _MOST_PREAMBLE_LINES

    def _afresh(self, number: int, text: str) -> Schema:
        saved = self._saved
        sample = Sample(Lines.of([*self._preamble, (number, text)]), Lines())
        guess = guess_schema(sample, self._options, saved)
        habit = saved.time_format.order if saved else None
        fitting = [
            each for each in guess.schemas if len(guess.schemas) == 1 or each.time_format.order == habit
        ]
        if not fitting:
            raise InputError("the date can be read day first or month first; give --date-order dmy or mdy")
        schema = fitting[0]
        lost_time = saved and saved.time_places and not schema.time_places and self._options.time is None
        if lost_time and schema.layout.width > len(schema.places):
            raise InputError(f"{quoted(text)} has no time like the model's; see --time and --date-format")
        for note in [AFRESH_NOTE, *guess.notes] if saved else guess.notes:
            self._on_note(note)
        return replace(schema, layout=replace(schema.layout, first_line=number))
