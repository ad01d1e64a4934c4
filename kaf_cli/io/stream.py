"""Read rows as they arrive, never waiting for one to make sense of another."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, repeat

import numpy as np

from kaf_cli.arrays import Flags, some
from kaf_cli.io.categories import OneHotEncoder
from kaf_cli.io.cells.columns import NumberColumn
from kaf_cli.io.cells.sentinels import COMMON, sentinel_note
from kaf_cli.io.detect.opening import Opening
from kaf_cli.io.detect.saved import chosen_encoding
from kaf_cli.io.detect.scan import Scanner
from kaf_cli.io.finish import finished
from kaf_cli.io.inputs.paths import open_input
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.order import StreamOrder
from kaf_cli.io.parser import RecordParser, RowParser
from kaf_cli.io.reshape import Fault, Parsed
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.code_pages import garbled_warning, is_western
from kaf_cli.io.sources.containers import identify
from kaf_cli.io.sources.lines import LineReader, Lines
from kaf_cli.io.sources.quotes import join_quoted
from kaf_cli.io.sources.source import InputError, located, naming, read_chunks
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline
from kaf_cli.wording import counted, quoted

BYTES_FOR_AN_ID, MOST_BYTES_IN_A_BATCH = 1 << 12, 1 << 23


@dataclass(frozen=True)
class Batch:
    """Rows that came together. Each series' `places` are the numbers of its rows' lines."""

    series: list[Series]
    schema: Schema
    unfinished: frozenset[str | None] = frozenset()  # as in a Table


def stream_rows(
    path: str,
    options: ReadOptions,
    saved: Schema | None,
    *,
    on_bad_line: Callable[[str], None] | None,
    on_note: Callable[[str], None],
    on_warning: Callable[[str], None] | None = None,
    wait: Callable[[int], None] | None = None,
    largest: float = math.inf,
    timeline_of: Callable[[str | None], Timeline | None] = lambda id: None,
) -> Iterator[Batch]:
    """Yield the rows of each read at once. `wait` is called with the descriptor before a read may block.

    A bad line raises KafError after the rows before it, or goes to `on_bad_line` and is left out.
    A number past `largest` makes its line bad.
    """
    stream = _Stream(path, options, saved, on_bad_line, on_note, on_warning or on_note, largest, timeline_of)
    with naming(path):
        container, chunks = identify(read_chunks(path, wait, stream.bytes_wanted))
        if container in ("text", "JSON Lines") and not (saved and saved.has_times_in_header):
            yield from stream.line_by_line(LineReader(chunks, chosen_encoding(options, saved)))
        else:
            yield from stream.whole(chunks)


@dataclass
class _Stream:
    path: str
    options: ReadOptions
    saved: Schema | None
    on_bad_line: Callable[[str], None] | None
    on_note: Callable[[str], None]
    on_warning: Callable[[str], None]
    largest: float
    timeline_of: Callable[[str | None], Timeline | None]
    ids: int = 0  # how many have come

    def bytes_wanted(self) -> int:
        """A series costs as much for one row as for dozens, so a batch should bring that many of each."""
        return min(self.ids * BYTES_FOR_AN_ID, MOST_BYTES_IN_A_BATCH)

    def whole(self, chunks: Iterator[bytes]) -> Iterator[Batch]:
        """A table that makes no sense before its end."""
        skip_bad = self.on_bad_line is not None
        source = open_input(self.path, self.options, self.saved, skip_bad=skip_bad, chunks=chunks)
        scan = Scanner(source, self.saved, skip_bad=skip_bad).best()
        for fault in scan.faults:
            self._report(fault)
        scan = finished(scan, first=False)
        for note in scan.notes:
            self.on_note(note)
        parsed = Parsed(scan.rows, np.arange(1, len(scan.rows) + 1), [])
        yield from self._batches(
            parsed, scan.schema, scan.parser.ids, StreamOrder(scan.schema, self.timeline_of)
        )

    def line_by_line(self, reader: LineReader) -> Iterator[Batch]:
        blocks = join_quoted(reader)
        opening = Opening(self.options, self.saved, self._report, self.on_note)
        for block in blocks:
            if not (schema := opening.find_schema(block)):
                continue
            if block.numbers[-1] > 1:
                yield from self._rows(chain([block], blocks), schema, reader)
                return
            # A lone first line must be answered at once, though the next may show that it was half a row.
            rest = _Lookout(blocks, partial(opening.is_fragment, block.joined))
            yield from self._rows(chain([block], rest), schema, reader)
            if rest.stopped_at is None:
                return
            self.on_warning(
                f"The first line, {quoted(block.joined)}, was taken for a row, but was only the end of one. "
                "Start the stream at the start of a line."
            )
            opening = Opening(self.options, self.saved, self._report, self.on_note)
            if schema := opening.find_schema(rest.stopped_at):
                yield from self._rows(chain([rest.stopped_at], blocks), schema, reader)
                return
        opening.finish()

    def _rows(self, blocks: Iterable[Lines], schema: Schema, reader: LineReader) -> Iterator[Batch]:
        is_text = schema.container == "text"
        parser = RowParser(schema, live=True) if is_text else RecordParser(schema, schema.layout.first_line)
        encoder, order = OneHotEncoder(schema, parser.categories), StreamOrder(schema, self.timeline_of)
        sentinels = [
            ()
            if not isinstance(column, NumberColumn)
            else COMMON
            if column.sentinels is None
            else column.sentinels
            for column in schema.row_columns
        ]
        sentinels_met: set[float] = set()
        garbled = schema.encoding == "windows-1252"  # as the model's own ids are
        for block in blocks:
            if not garbled and not is_western(reader.foreign_words):
                garbled = True
                self.on_warning(garbled_warning(reader.foreign_words))
            parsed = parser.parse(block)
            self.ids = len(parser.ids)
            if met := sorted(set(parsed.rows.blank_sentinels(sentinels)) - sentinels_met):
                sentinels_met.update(met)
                self.on_note(sentinel_note(met))
            rows, notes = encoder.encode(parsed.rows)
            for note in notes:
                self.on_note(note)
            open_line = block.numbers[-1] if reader.is_unfinished and schema.ends_in_data else 0
            yield from self._batches(replace(parsed, rows=rows), schema, parser.ids, order, open_line)
        for note in parser.notes():
            self.on_note(note)

    def _batches(
        self, parsed: Parsed, schema: Schema, ids: list[str], order: StreamOrder, open_line: int = 0
    ) -> Iterator[Batch]:
        """At most one, and then the faults are reported."""
        parsed = self._in_order(self._without_huge_rows(parsed), ids, order)
        stops = self.on_bad_line is None and parsed.faults
        end = int(np.searchsorted(parsed.lines, parsed.faults[0].line)) if stops else len(parsed.rows)
        if end:
            rows, lines = parsed.rows[:end], parsed.lines[:end]
            parts = {ids[code] if ids else None: places for code, places in rows.by_id()}
            series = [rows[places].as_series(name, schema, lines[places]) for name, places in parts.items()]
            unfinished = (
                name for name, places in parts.items() if open_line and lines[places][-1] == open_line
            )
            yield Batch(series, schema, frozenset(unfinished))
        for fault in parsed.faults:
            self._report(fault)

    def _without_huge_rows(self, parsed: Parsed) -> Parsed:
        huge = np.abs(parsed.rows.numbers) > self.largest
        cause = f"a number is past the limit of {self.largest:g}"
        return _without(parsed, np.asarray(huge.any(axis=1)), repeat(cause)) if some(huge) else parsed

    def _in_order(self, parsed: Parsed, ids: list[str], order: StreamOrder) -> Parsed:
        rows, late, replayed = order.check(parsed.rows, ids)
        parsed = replace(parsed, rows=rows)
        if some(replayed):
            self.on_note(f"Left out {counted(int(replayed.sum()), 'row')} that had been sent before.")
            parsed, late = _without(parsed, replayed, ()), late[~replayed]
        times = parsed.rows.times
        if times is None or not some(late):
            return parsed
        cause = "{} is earlier than the row before it, and a stream can't be sorted"
        remedy = "" if self.on_bad_line else "; read it from a file, or give --skip-bad-lines"
        if times.has_clock and times.offsets is None:
            remedy += "; if the clock was put back, give --timezone"
        return _without(parsed, late, (cause.format(label) + remedy for label in times[late].labels()))

    def _report(self, fault: Fault) -> None:
        if self.on_bad_line is None:
            raise InputError(fault)
        self.on_bad_line(located(self.path, str(fault)))


class _Lookout:
    """Passes blocks on, unless the first line of the first one fails a test."""

    def __init__(self, blocks: Iterator[Lines], stops: Callable[[str], bool]) -> None:
        self._blocks, self._stops = blocks, stops
        self.stopped_at: Lines | None = None

    def __iter__(self) -> Iterator[Lines]:
        for block in self._blocks:
            if self._stops(block.texts[0]):
                self.stopped_at = block
            else:
                yield from chain([block], self._blocks)
            return


def _without(parsed: Parsed, bad: Flags, causes: Iterable[str]) -> Parsed:
    """With these rows left out, and a fault for each line of theirs as far as there are causes."""
    by_line = dict(zip(parsed.lines[bad].tolist(), causes, strict=False))
    faults = parsed.faults + [Fault(line, "", cause) for line, cause in by_line.items()]
    return Parsed(parsed.rows[~bad], parsed.lines[~bad], sorted(faults, key=lambda fault: fault.line))
