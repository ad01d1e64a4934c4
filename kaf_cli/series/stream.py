"""Read rows as they arrive, never waiting for one to make sense of another."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.series.cells import Kind, kind_of
from kaf_cli.series.containers import as_text
from kaf_cli.series.dialect import Dialect
from kaf_cli.series.guess import guess_reading
from kaf_cli.series.lines import TOO_LONG, TOO_LONG_CAUSE, LineReader, Lines
from kaf_cli.series.numerals import is_missing
from kaf_cli.series.options import ReadOptions
from kaf_cli.series.parser import Fault, Parsed, RowParser
from kaf_cli.series.reading import Reading
from kaf_cli.series.recall import AFRESH_NOTE, Misfit, Recall, chosen_encoding
from kaf_cli.series.rows import Rows
from kaf_cli.series.sample import Sample
from kaf_cli.series.sentinels import COMMON, sentinel_note
from kaf_cli.series.series import Series
from kaf_cli.series.source import InputError, located, naming, read_chunks
from kaf_cli.series.wording import quoted

_MOST_PREAMBLE_LINES = 100
# A cell that starts with a digit, or a sign and a digit.
_HAS_DATA = re.compile(r'(?:^|[,;\t| ])"?[^\w\s]{0,3}\d')


@dataclass(frozen=True)
class Batch:
    """The rows that came together. `order` puts the series' rows, laid end to end, back in order of arrival."""

    series: list[Series]
    order: Ints | None


def stream_rows(
    path: str,
    options: ReadOptions,
    saved: Reading | None,
    *,
    on_bad_line: Callable[[str], None] | None,
    on_note: Callable[[str], None],
    wait: Callable[[int], None] | None = None,
) -> Iterator[Batch]:
    """Yield the rows of each read at once. `wait` is called with the descriptor before a read may block.

    A bad line raises KafError after the rows before it, or goes to `on_bad_line` and is left out.
    """

    def report(fault: Fault) -> None:
        if on_bad_line is None:
            raise InputError(fault)
        on_bad_line(located(path, str(fault)))

    with naming(path):
        container, chunks = as_text(
            read_chunks(path, wait), options.sheet or (saved.sheet if saved else None)
        )
        blocks = iter(LineReader(chunks, chosen_encoding(options, saved) if container == "text" else None))
        opening = _Opening(options, saved, report, on_note)
        for block in blocks:
            if reading := opening.find_reading(block):
                yield from _Flow(reading, report, on_note, stop=on_bad_line is None).batches(
                    chain([block], blocks)
                )
                return
        opening.finish()


class _Opening:
    """Settles the reading from the lines up to the first row: the saved one if it fits, or else a fresh one."""

    def __init__(
        self,
        options: ReadOptions,
        saved: Reading | None,
        report: Callable[[Fault], None],
        on_note: Callable[[str], None],
    ) -> None:
        self._options, self._saved, self._report, self._on_note = options, saved, report, on_note
        self._recall = Recall(saved, options) if saved else None
        self._lines: list[tuple[int, str]] = []

    def find_reading(self, block: Lines) -> Reading | None:
        for number, text in block:
            if text == TOO_LONG:
                self._report(Fault(number, text, TOO_LONG_CAUSE))
            elif number > (self._options.skip_rows or 0) and text.strip():
                self._lines = [*self._lines[-_MOST_PREAMBLE_LINES:], (number, text)]
                if reading := self._try(number, text):
                    return reading
        return None

    def finish(self) -> None:
        """The stream ended before any row. That is fine after nothing but a header or comments."""
        texts = [(number, text) for number, text in self._lines if not Dialect().is_comment(text)]
        if texts and not (self._recall and self._recall.found_header):
            self._report(Fault(*texts[-1], f"{quoted(texts[-1][1])} is not a row of data"))

    def _try(self, number: int, text: str) -> Reading | None:
        if self._recall:
            try:
                return self._recall.reading if self._recall.accepts(number, text) else None
            except Misfit:
                pass
        if Dialect().is_comment(text) or number <= (self._options.header_line or 0):
            return None
        if not (_HAS_DATA.search(text) or is_missing(text)) and len(self._lines) < _MOST_PREAMBLE_LINES:
            return None
        try:
            return self._afresh()
        except InputError as error:
            if (
                len(self._lines) == 1
                and kind_of(text) is Kind.TEXT
                and not re.match(r"\W*\d", text)
                and not self._saved
            ):
                return None  # A header with a digit in it.
            self._lines.pop()
            self._report(Fault(number, text, str(error).rstrip(".")))
            return None

    def _afresh(self) -> Reading:
        saved = self._saved
        guess = guess_reading(Sample(Lines.of(self._lines), Lines([], [])), self._options, saved)
        orders = {reading.time_format.order: reading for reading in guess.readings}
        reading = (
            guess.readings[0] if len(orders) == 1 else orders.get(saved.time_format.order if saved else None)
        )
        if reading is None:
            raise InputError("the date can be read day first or month first; give --date-order dmy or mdy")
        lost_time = saved and saved.time_places and not reading.time_places and self._options.time is None
        if lost_time and reading.layout.width > len(reading.places):
            raise InputError(
                f"{quoted(self._lines[-1][1])} has no time like the model's; see --time and --date-format"
            )
        for note in [AFRESH_NOTE] * bool(saved) + guess.notes:
            self._on_note(note)
        return reading


class _Flow:
    """Parses the rows after the opening, and checks that each series keeps its time order."""

    def __init__(
        self, reading: Reading, report: Callable[[Fault], None], on_note: Callable[[str], None], *, stop: bool
    ) -> None:
        self._parser = RowParser(reading, any_footer=False)
        self._report, self._on_note, self._stop = report, on_note, stop
        self._sentinels = [COMMON if each.sentinels is None else each.sentinels for each in reading.numbers]
        self._met: set[float] = set()
        self._latest: dict[int, int | float] = {}
        self._rule = reading.repeats if reading.time_places and reading.repeats != "keep" else None
        self._held: dict[int, tuple[Rows, Ints]] = {}
        self._names: list[str] = []

    def batches(self, blocks: Iterator[Lines]) -> Iterator[Batch]:
        for block in blocks:
            parsed = self._without_late_rows(self._parser.parse(block))
            doomed = self._stop and bool(parsed.faults)
            end = int(np.searchsorted(parsed.lines, parsed.faults[0].line)) if doomed else len(parsed.rows)
            rows = parsed.rows[:end]
            if met := sorted(set(rows.blank_sentinels(self._sentinels)) - self._met):
                self._met.update(met)
                self._on_note(sentinel_note(met))
            parts = {code: (rows[places], parsed.lines[:end][places]) for code, places in rows.by_id()}
            yield from self._batch(self._merged(parts, final=doomed))
            for fault in parsed.faults:
                self._report(fault)
        yield from self._batch(self._merged({}, final=True))
        for note in self._parser.notes():
            self._on_note(note)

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
        cause = (
            "its time, {}, is earlier than the row before, and a stream can't be sorted; save it to a file"
        )
        pairs = zip(parsed.lines[late].tolist(), times[late].labels(), strict=True)
        faults = parsed.faults + [Fault(line, "", cause.format(label)) for line, label in pairs]
        return replace(parsed, rows=parsed.rows[~late], lines=parsed.lines[~late], faults=sorted(faults))

    def _merged(self, parts: dict[int, tuple[Rows, Ints]], *, final: bool) -> dict[int, tuple[Rows, Ints]]:
        """Apply `--repeats`. The rows at a series' latest time wait, since more may come."""
        if self._rule is None:
            return parts
        ready = {}
        for code in {**parts, **self._held} if final else parts:
            pieces = [piece for piece in (self._held.pop(code, None), parts.get(code)) if piece]
            rows, lines = (
                Rows.joined([rows for rows, _ in pieces]),
                np.concatenate([lines for _, lines in pieces]),
            )
            starts = rows.first_at_each_time()
            end = len(rows) if final or not starts.size else starts[-1]
            self._held[code] = rows[end:], lines[end:]
            if end:
                # A merged row arrives with the row that closes it, or else after all others.
                arrivals = np.append(lines[starts[1:]], 2**62 + lines[-1])
                ready[code] = rows[:end].merged(self._rule), arrivals[: len(starts) - (not final)]
        return ready

    def _batch(self, parts: dict[int, tuple[Rows, Ints]]) -> Iterator[Batch]:
        if len(self._names) < len(self._parser.ids):
            self._names = list(self._parser.ids)
        series = [
            rows.as_series(self._names[code] if self._names else None, [])
            for code, (rows, _) in parts.items()
            if len(rows)
        ]
        if len(series) > 1:
            yield Batch(
                series, np.argsort(np.concatenate([lines for _, lines in parts.values()]), kind="stable")
            )
        elif series:
            yield Batch(series, None)
