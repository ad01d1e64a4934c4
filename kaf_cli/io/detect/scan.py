"""Whole passes over a file, and the choice among the schemas that it might have."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from kaf_cli.io.cells.kinds import Kind
from kaf_cli.io.detect.columns import Column, columns_of
from kaf_cli.io.detect.guess import Guess, guess_schema
from kaf_cli.io.detect.matching import (
    AFRESH_NOTE,
    SchemaMatcher,
    SchemaMismatch,
    chosen_encoding,
    chosen_sheet,
)
from kaf_cli.io.detect.sample import take_sample
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.parser import Fault, RowParser
from kaf_cli.io.rows import Rows
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.containers import as_text, container_options
from kaf_cli.io.sources.lines import LineReader, Lines
from kaf_cli.io.sources.source import InputError, Spool, is_stream, read_chunks
from kaf_cli.series.frequency import evenness
from kaf_cli.wording import quoted

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MOST_RIVAL_COLUMNS = 5


@dataclass(frozen=True)
class Scan:
    """What one schema makes of a file."""

    schema: Schema
    rows: Rows
    ids: list[str]
    faults: list[Fault]
    notes: list[str]


class Scanner:
    """A file that can be gone through more than once, even if it came from a pipe."""

    def __init__(self, path: str, options: ReadOptions, saved: Schema | None, *, skip_bad: bool) -> None:
        self._path, self._saved, self._skip_bad = path, saved, skip_bad
        self._container, chunks = as_text(read_chunks(path), chosen_sheet(options, saved))
        self._options = container_options(options, self._container)
        self._spool = Spool(chunks) if self._container != "text" or is_stream(path) else None
        self._encoding = chosen_encoding(options, saved, self._container)
        lines = LineReader(self._spool or chunks, self._encoding)
        self._sample = take_sample(lines, options.skip_rows or 0, allow_long_lines=skip_bad)
        self._found_encoding = lines.encoding

    def best(self) -> Scan:
        """The file by the saved schema if that fits, or else by a fresh one."""
        if self._saved is None:
            return self._afresh()
        matched = self._matched(self._saved)
        if matched and len(matched.faults) <= (len(matched.rows) if self._skip_bad else 0):
            return matched
        try:
            fresh = self._afresh()
        except InputError:
            if matched is None:
                raise
            return matched
        # Bad lines must be reported as such, not explained away by giving up a column.
        if matched and (fresh.faults or fresh.schema.places != matched.schema.places):
            return matched
        return replace(fresh, notes=[AFRESH_NOTE, *fresh.notes])

    def explain_repeats(self, scan: Scan) -> None:
        """Refuse to join what another column shows to be several series."""
        if scan.rows.times is None or scan.schema.repeats or scan.faults:
            return
        ticks = scan.rows.times.ticks
        if (ticks[1:] > ticks[:-1]).all():
            return
        keys = [ticks] if scan.rows.codes is None else [ticks, scan.rows.codes]
        distinct = _count_distinct(keys)
        if (repeats := len(ticks) - distinct) < 0.1 * len(ticks):
            return
        for column in self._rivals(scan):
            rival = self._scan(replace(scan.schema, id_places=(column.place,)))
            if rival.rows.codes is None or len(rival.rows) != len(ticks) or len(rival.ids) > len(ticks) / 2:
                continue
            explained = _count_distinct([*keys, rival.rows.codes]) - distinct
            if explained >= (repeats if column.kind is Kind.NUMBER else min(repeats, distinct) / 2):
                advice = (
                    f"--id {quoted(column.label)}"
                    if len(keys) == 1
                    else "--id a column that is unique to each"
                )
                raise InputError(
                    f"times repeat because column {quoted(column.label)} tells several series apart; "
                    f"give {advice}, or --repeats to read them as one."
                )

    def _rivals(self, scan: Scan) -> list[Column]:
        """The unused columns that could be ids, text before whole numbers."""
        columns = columns_of(self._sample, scan.schema.layout)
        unused = [column for column in columns if column.place not in scan.schema.places]
        texts = [column for column in unused if column.kind is Kind.TEXT]
        whole = [
            column
            for column in unused
            if column.kind is Kind.NUMBER and all(map(str.isdecimal, column.cells))
        ]
        return (texts + whole)[:_MOST_RIVAL_COLUMNS]

    def _matched(self, saved: Schema) -> Scan | None:
        matcher = SchemaMatcher(saved, self._options)
        try:
            if any(matcher.accepts(number, text) for number, text in self._sample.head):
                return self._scan(matcher.schema)
        except SchemaMismatch:
            return None
        if matcher.skipped and not matcher.found_header:
            return None
        return self._scan(matcher.schema, [])

    def _afresh(self) -> Scan:
        guess = guess_schema(self._sample, self._options, self._saved)
        scan = self._choose(guess)
        if scan.faults:
            # The sample may have missed the only cells that show a format.
            sample = self._sample.including((fault.line, fault.text) for fault in scan.faults[:50])
            second = guess_schema(sample, self._options, self._saved)
            if second.schemas != guess.schemas and second.schemas[0].places == scan.schema.places:
                scan = self._choose(second)
        return scan

    def _choose(self, guess: Guess) -> Scan:
        scans = [self._scan(schema) for schema in guess.schemas]
        clean = [scan for scan in scans if not scan.faults]
        scan = clean[0] if clean else max(scans, key=lambda scan: (len(scan.rows), scan.faults[0].line))
        notes = list(guess.notes)
        if len(clean) > 1:
            scan = self._most_even(clean)
            order = _ORDER_NAMES[str(scan.schema.time_format.order)]
            notes.append(f"The dates can be read in more than one way; took them {order}. See --date-order.")
        return replace(scan, notes=notes + scan.notes)

    def _most_even(self, scans: list[Scan]) -> Scan:
        habit = self._saved.time_format.order if self._saved else None
        merits = [(scan.schema.time_format.order == habit, *_regularity(scan.rows)) for scan in scans]
        best, *tied = (scan for scan, merit in zip(scans, merits, strict=True) if merit == max(merits))
        if any(not np.array_equal(_time_order(best.rows), _time_order(other.rows)) for other in tied):
            raise InputError("the dates can be read day first or month first; give --date-order dmy or mdy.")
        return best

    def _scan(self, schema: Schema, blocks: Iterable[Lines] | None = None) -> Scan:
        """Parse the file, as far as the first bad line that dooms it."""
        schema = replace(schema, container=self._container, encoding=self._found_encoding)
        parser = RowParser(schema, live=False)
        parts, faults = [parser.parse(Lines()).rows], list[Fault]()
        if blocks is None:
            blocks = LineReader(self._spool or read_chunks(self._path), self._encoding)
        for block in blocks:
            parsed = parser.parse(block)
            parts.append(parsed.rows)
            faults += parsed.faults
            if not self._skip_bad and any(fault.id is None for fault in parsed.faults):
                break
        return Scan(schema, Rows.joined(parts), list(parser.ids), faults, parser.notes())


def _count_distinct(keys: list[np.ndarray]) -> int:
    order = np.lexsort(keys)
    return 1 + int(np.logical_or.reduce([np.diff(key[order]) != 0 for key in keys]).sum())


def _regularity(rows: Rows) -> tuple[float, float]:
    """How even the times are, and how nearly the rows keep one direction."""
    assert rows.times is not None
    steps = np.diff(rows.times.ticks)
    return evenness(rows.times), -int(min((steps > 0).sum(), (steps < 0).sum()))


def _time_order(rows: Rows) -> np.ndarray:
    assert rows.times is not None
    return np.argsort(rows.times.ticks, kind="stable")
