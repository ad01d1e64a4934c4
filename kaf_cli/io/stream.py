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
from kaf_cli.io.parser import Fault, Parsed, RowParser
from kaf_cli.io.rows import Rows
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.containers import as_text, container_options
from kaf_cli.io.sources.lines import LineReader, Lines
from kaf_cli.io.sources.source import InputError, located, naming, read_chunks
from kaf_cli.series.series import Series

# By the code of each id, its rows and their lines.
_Parts = dict[int, tuple[Rows, Ints]]
_AFTER_ALL_LINES = 2**62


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
                flow = _Flow(schema, on_note, largest, stop_at_fault=on_bad_line is None)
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
        self, schema: Schema, on_note: Callable[[str], None], largest: float, *, stop_at_fault: bool
    ) -> None:
        self._parser = RowParser(schema, live=True)
        self._on_note, self._largest, self._stop_at_fault = on_note, largest, stop_at_fault
        self._sentinels = [COMMON if each.sentinels is None else each.sentinels for each in schema.numbers]
        self._sentinels_met: set[float] = set()
        self._latest: dict[int, int | float] = {}
        self._merge_rule = schema.repeats if schema.time_places and schema.repeats != "keep" else None
        self._held: _Parts = {}
        self._ids: list[str] = []

    def batches(self, blocks: Iterator[Lines], report: Callable[[Fault], None]) -> Iterator[Batch]:
        for block in blocks:
            parsed = self._without_late_rows(self._without_huge_rows(self._parser.parse(block)))
            stopping = self._stop_at_fault and bool(parsed.faults)
            end = int(np.searchsorted(parsed.lines, parsed.faults[0].line)) if stopping else len(parsed.rows)
            rows, lines = parsed.rows[:end], parsed.lines[:end]
            self._blank_sentinels(rows)
            parts = {code: (rows[places], lines[places]) for code, places in rows.by_id()} if end else {}
            yield from self._batch(self._merged(parts, final=stopping))
            for fault in parsed.faults:
                report(fault)
        yield from self._batch(self._merged({}, final=True))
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
        times = parsed.rows.times
        if not times:
            return parsed
        late = np.zeros(len(times), bool)
        for code, places in parsed.rows.by_id():
            ticks = times.ticks[places]
            latest = np.maximum(np.maximum.accumulate(ticks), self._latest.get(code, ticks[0]))
            late[places], self._latest[code] = ticks < latest, latest[-1]
        if not late.any():
            return parsed
        cause = "{} is earlier than the row before it, and a stream can't be sorted"
        remedy = "; read it from a file, or give --skip-bad-lines" if self._stop_at_fault else ""
        return _without(parsed, late, (cause.format(label) + remedy for label in times[late].labels()))

    def _merged(self, parts: _Parts, *, final: bool) -> _Parts:
        """Apply `--repeats`. The rows at a series' latest time are held back, since more may come."""
        if self._merge_rule is None:
            return parts
        ready = {}
        for code in self._held | parts if final else parts:
            pieces, piece_lines = zip(*filter(None, (self._held.get(code), parts.get(code))), strict=True)
            rows, lines = Rows.joined(pieces), np.concatenate(piece_lines)
            starts = rows.first_at_each_time()
            self._held[code] = rows[starts[-1] :], lines[starts[-1] :]
            # A merged row arrives with the row that closes it, or else after all others.
            arrivals = np.append(lines[starts[1:]], _AFTER_ALL_LINES + lines[-1])
            if count := len(starts) - (not final):
                ready[code] = rows.merged(self._merge_rule)[:count], arrivals[:count]
        return ready

    def _batch(self, parts: _Parts) -> Iterator[Batch]:
        if len(self._ids) < len(self._parser.ids):
            self._ids = list(self._parser.ids)
        series = [
            rows.as_series(self._ids[code] if self._ids else None, []) for code, (rows, _) in parts.items()
        ]
        if len(series) > 1:
            yield Batch(
                series, np.argsort(np.concatenate([lines for _, lines in parts.values()]), kind="stable")
            )
        elif series:
            yield Batch(series, None)
