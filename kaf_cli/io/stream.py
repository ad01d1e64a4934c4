"""Read rows as they arrive, never waiting for one to make sense of another."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np

from kaf_cli.arrays import Flags, Ints
from kaf_cli.io.cells.sentinels import COMMON, sentinel_note
from kaf_cli.io.detect.matching import chosen_encoding, chosen_sheet
from kaf_cli.io.detect.opening import Opening
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.order import StreamOrder
from kaf_cli.io.parser import Fault, Parsed, RowParser
from kaf_cli.io.rows import Rows
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.containers import as_text, container_options
from kaf_cli.io.sources.lines import LineReader, Lines
from kaf_cli.io.sources.source import InputError, located, naming, read_chunks
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline
from kaf_cli.wording import counted


@dataclass(frozen=True)
class Batch:
    """Rows that came together. `order` puts the series' rows, laid end to end, back in order of arrival."""

    series: list[Series]
    order: Ints | None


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

    def report(fault: Fault) -> None:
        if on_bad_line is None:
            raise InputError(fault)
        on_bad_line(located(path, str(fault)))

    with naming(path):
        container, chunks = as_text(read_chunks(path, wait), chosen_sheet(options, saved))
        blocks = iter(LineReader(chunks, chosen_encoding(options, saved, container)))
        opening = Opening(container_options(options, container), saved, report, on_note)
        for block in blocks:
            if schema := opening.find_schema(block):
                flow = _Flow(
                    schema,
                    StreamOrder(schema, timeline_of),
                    on_note,
                    largest,
                    stop_at_fault=on_bad_line is None,
                )
                yield from flow.batches(chain([block], blocks), report)
                return
        opening.finish()


def _without(parsed: Parsed, bad: Flags, causes: Iterable[str]) -> Parsed:
    """With these rows turned into faults."""
    faults = [Fault(line, "", cause) for line, cause in zip(parsed.lines[bad].tolist(), causes, strict=False)]
    return Parsed(
        parsed.rows[~bad], parsed.lines[~bad], sorted(parsed.faults + faults, key=lambda fault: fault.line)
    )


class _Flow:
    """Parses the rows after the opening, and checks that each series keeps its time order."""

    def __init__(
        self,
        schema: Schema,
        order: StreamOrder,
        on_note: Callable[[str], None],
        largest: float,
        *,
        stop_at_fault: bool,
    ) -> None:
        self._parser = RowParser(schema, live=True)
        self._on_note, self._largest, self._stop_at_fault = on_note, largest, stop_at_fault
        self._sentinels = [COMMON if each.sentinels is None else each.sentinels for each in schema.numbers]
        self._sentinels_met: set[float] = set()
        self._schema, self._order = schema, order
        self._ids: list[str] = []

    def batches(self, blocks: Iterator[Lines], report: Callable[[Fault], None]) -> Iterator[Batch]:
        for block in blocks:
            parsed = self._without_late_rows(self._without_huge_rows(self._parser.parse(block)))
            stopping = self._stop_at_fault and bool(parsed.faults)
            end = int(np.searchsorted(parsed.lines, parsed.faults[0].line)) if stopping else len(parsed.rows)
            rows, lines = parsed.rows[:end], parsed.lines[:end]
            self._blank_sentinels(rows)
            if end:
                yield self._batch(rows, lines)
            for fault in parsed.faults:
                report(fault)
        for note in self._parser.notes():
            self._on_note(note)

    def _blank_sentinels(self, rows: Rows) -> None:
        if met := sorted(set(rows.blank_sentinels(self._sentinels)) - self._sentinels_met):
            self._sentinels_met.update(met)
            self._on_note(sentinel_note(met))

    def _without_huge_rows(self, parsed: Parsed) -> Parsed:
        huge = np.abs(parsed.rows.numbers) > self._largest
        cause = f"a number is past the limit of {self._largest:g}"
        return _without(parsed, np.asarray(huge.any(axis=1)), repeat(cause)) if huge.any() else parsed

    def _without_late_rows(self, parsed: Parsed) -> Parsed:
        if len(self._ids) < len(self._parser.ids):
            self._ids = list(self._parser.ids)
        rows, late, replayed = self._order.check(parsed.rows, self._ids)
        if replayed.any():
            self._on_note(f"Left out {counted(int(replayed.sum()), 'row')} that had been sent before.")
        parsed, late = Parsed(rows[~replayed], parsed.lines[~replayed], parsed.faults), late[~replayed]
        times = parsed.rows.times
        if times is None or not late.any():
            return parsed
        cause = "{} is earlier than the row before it, and a stream can't be sorted"
        remedy = "; read it from a file, or give --skip-bad-lines" if self._stop_at_fault else ""
        return _without(parsed, late, (cause.format(label) + remedy for label in times[late].labels()))

    def _batch(self, rows: Rows, lines: Ints) -> Batch:
        parts = [(self._ids[code] if self._ids else None, places) for code, places in rows.by_id()]
        series = [rows[places].as_series(name, self._schema, lines[places]) for name, places in parts]
        if len(series) == 1:
            return Batch(series, None)
        return Batch(
            series, np.argsort(np.concatenate([lines[places] for _, places in parts]), kind="stable")
        )
