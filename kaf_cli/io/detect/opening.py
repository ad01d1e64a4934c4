"""Settle a stream's schema from the lines up to its first row."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from kaf_cli.io.cells.dialect import Dialect
from kaf_cli.io.cells.kinds import has_cell_of_digits
from kaf_cli.io.cells.numerals import is_missing
from kaf_cli.io.detect.columns import Survey, columns_of, survey_lines
from kaf_cli.io.detect.guess import guess_schema
from kaf_cli.io.detect.layout import detect_layout
from kaf_cli.io.detect.matching import SchemaMatcher, SchemaMismatch
from kaf_cli.io.detect.sample import Sample
from kaf_cli.io.detect.saved import AFRESH_NOTE, match_names
from kaf_cli.io.layout import Layout
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.reshape import Fault
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.lines import TOO_LONG, TOO_LONG_CAUSE, Lines
from kaf_cli.io.sources.records import parse_record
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
            if number <= (self._options.skip_rows or 0):
                continue
            if text == TOO_LONG:
                self._report(Fault(number, text, TOO_LONG_CAUSE))
            elif number == 1 and len(block) > 1 and self.is_fragment(text, block.texts[1]):
                self._report(Fault(number, text, f"{quoted(text)} is only the end of a row"))
            elif schema := self._try(number, text):
                return replace(schema, layout=replace(schema.layout, first_line=number))
        return None

    def is_fragment(self, first: str, second: str) -> bool:
        """Whether a stream was joined in the middle of a line, which only the whole row after it shows."""
        if parse_record(second):
            return bool(first.strip()) and parse_record(first) is None
        if not self._saved or self._saved.layout.width == 1 or not has_cell_of_digits(first):
            return False
        matcher = SchemaMatcher(self._saved, self._options)
        if self._options.header_line or matcher.is_row(first) or not matcher.is_row(second):
            return False
        with suppress(SchemaMismatch):
            return matcher.accepts(1, first)  # It isn't if it is the header or a comment.
        return True

    def finish(self) -> None:
        """The stream ended before any row, which is fine after a header or comments alone."""
        texts = [(number, text) for number, text in self._preamble if not Dialect().is_comment(text)]
        if texts and not (self._matcher and self._matcher.found_header):
            number, text = texts[-1]
            self._report(Fault(number, text, f"{quoted(text)} is not a row of data, and none follows"))

    def _try(self, number: int, text: str) -> Schema | None:
        try:
            if text.lstrip().startswith('{"') or ('":' in text and text.endswith("}")) or parse_record(text):
                return replace(self._of_record(text), container="JSON Lines")
            schema = self._of_line(number, text)
        except InputError as error:
            self._report(Fault(number, text, str(error).rstrip(".")))
            return None
        return schema and replace(schema, container="text")

    def _of_record(self, text: str) -> Schema:
        if not (record := parse_record(text)):
            raise InputError(f"{quoted(text)} is not a whole JSON object")
        if saved := self._saved:
            # A record may leave out a key that has no value, but one with new keys is another kind.
            is_alike = set(record) <= set(saved.layout.names)
            names = saved.layout.names if is_alike else tuple(record)
            if schema := match_names(saved, self._options, Layout.of_names(names, len(names))):
                return schema
        return self._afresh(survey_lines([text], []), text)

    def _of_line(self, number: int, text: str) -> Schema | None:
        undecided = False
        if self._matcher:
            with suppress(SchemaMismatch):
                if self._matcher.accepts(number, text):
                    return self._matcher.schema
                undecided = True
        if undecided or not self._may_be_row(number, text):
            self._preamble = [*self._preamble[-_MOST_PREAMBLE_LINES:], *[(number, text)] * bool(text.strip())]
            return None
        sample = Sample(Lines.of([*self._preamble, (number, text)]), Lines())
        layout, notes = detect_layout(sample.head, self._options)
        return self._afresh(Survey(layout, columns_of(sample, layout), notes), text)

    def _may_be_row(self, number: int, text: str) -> bool:
        if not text.strip() or Dialect().is_comment(text) or number <= (self._options.header_line or 0):
            return False
        return has_cell_of_digits(text) or is_missing(text) or len(self._preamble) > _MOST_PREAMBLE_LINES

    def _afresh(self, survey: Survey, text: str) -> Schema:
        saved = self._saved
        guess = guess_schema(survey, self._options, saved)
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
        return schema
