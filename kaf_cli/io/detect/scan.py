"""Whole passes over a file, and the choice among the schemas that it might have."""

from dataclasses import dataclass, field, replace

import numpy as np

from kaf_cli.arrays import Flags, Ints
from kaf_cli.io.cells.blocks import factorize
from kaf_cli.io.detect.columns import find_places, measured
from kaf_cli.io.detect.guess import Guess, guess_schema
from kaf_cli.io.detect.repeats import combined, explaining, id_candidates
from kaf_cli.io.detect.saved import AFRESH_NOTE
from kaf_cli.io.inputs.base import Input
from kaf_cli.io.reshape import Fault, Reshaper
from kaf_cli.io.rows import Rows
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.source import InputError
from kaf_cli.series.calendar.frequency import evenness
from kaf_cli.wording import listed, pasteable, quoted

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Scan:
    """What one schema makes of a file."""

    schema: Schema
    rows: Rows
    parser: Reshaper  # which knows the ids and the categories
    faults: list[Fault]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    open_rows: int = 0  # how many of the last rows are from a line that may be half written


class Scanner:
    def __init__(self, source: Input, saved: Schema | None, *, skip_bad: bool) -> None:
        self._source, self._options, self._saved, self._skip_bad = source, source.options, saved, skip_bad

    def best(self) -> Scan:
        """The file by the saved schema if that fits, or else by a fresh one."""
        saved = self._saved
        # A header of times changes from one export to the next.
        if saved is None or saved.has_times_in_header:
            return self._afresh()
        schema = self._source.match(saved)
        if schema and schema.takes_all and self._has_new_series(schema):
            return self._afresh()
        matched = self._scan(schema) if schema else None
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
        return fresh if saved.takes_all else replace(fresh, notes=[AFRESH_NOTE, *fresh.notes])

    def explain_repeats(self, scan: Scan) -> None:
        """Refuse to join what other columns show to be several series."""
        schema, rows = scan.schema, scan.rows
        if rows.times is None or schema.repeats or scan.faults or _rises(rows).all():
            return
        slots = combined([rows.times.ticks] if rows.codes is None else [rows.times.ticks, rows.codes])
        if slots.max() + 1 > 0.9 * len(rows):
            return
        if not (candidates := id_candidates(self._source.columns(schema.layout), schema)):
            return
        places = (*(column.place for column in candidates), *schema.id_places)
        rival = self._scan(replace(schema, id_places=places))
        if rival.rows.codes is None or len(rival.rows) != len(rows):
            return
        keys = rival.rows.codes // (len(rival.parser.ids) // len(rival.parser.keys))
        cells = zip(*rival.parser.keys, strict=True)
        codes = {column: factorize(own)[0][keys] for column, own in zip(candidates, cells, strict=False)}
        if found := explaining(slots, codes):
            places = (*schema.id_places, *(column.place for column in found))
            names = ",".join(map(schema.layout.name, places))
            if find_places(schema.layout, names) != list(places):
                names = ",".join(str(place + 1) for place in places)
            columns = listed([column.label for column in found])
            cause = f"column {columns} tells" if len(found) == 1 else f"the columns {columns} tell"
            raise InputError(
                f"times repeat because {cause} several series apart; "
                f"give --id {pasteable(names)} to keep them apart, or --repeats to read them as one."
            )

    def _has_new_series(self, schema: Schema) -> bool:
        used = set(schema.places)
        return bool(measured([c for c in self._source.columns(schema.layout) if c.place not in used]))

    def _afresh(self) -> Scan:
        guess = guess_schema(self._source.survey(), self._options, self._saved)
        scan = self._choose(guess)
        if scan.faults:
            # The sample may have missed the only cells that show a format.
            second = guess_schema(self._source.survey(scan.faults[:50]), self._options, self._saved)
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

    def _scan(self, schema: Schema) -> Scan:
        """Parse the file, as far as the first bad line that dooms it."""
        source = self._source
        schema = replace(schema, container=source.container, encoding=source.encoding)
        parser, blocks = source.parse(schema)
        parts, faults = [], list[Fault]()
        for parsed in blocks:
            parts.append(parsed.rows)
            faults += parsed.faults
            if not self._skip_bad and any(fault.id is None for fault in parsed.faults):
                next(blocks, None)  # which shows whether that was the last line
                break
        scan = Scan(
            schema, parts[0] if len(parts) == 1 else Rows.joined(parts), parser, faults, parser.notes()
        )
        return self._with_open_line(scan, parsed.lines, *source.open_line) if source.open_line else scan

    def _with_open_line(self, scan: Scan, last_lines: Ints, number: int, text: str) -> Scan:
        """A model that learns from a growing file must not take in a row that is plainly half written."""
        layout, count = scan.schema.layout, int(np.count_nonzero(last_lines == number))
        faults = [fault for fault in scan.faults if fault.line != number]
        cells = layout.width if scan.schema.container != "text" else len(layout.dialect.split(text))
        is_short = cells < layout.width and cells <= max(scan.schema.places) + 1
        is_cut = len(faults) < len(scan.faults) or (
            count and (is_short or _only_last_is_late(scan.rows, count))
        )
        if not (self._saved and is_cut and len(scan.rows) > count):
            return replace(scan, open_rows=count if scan.schema.ends_in_data else 0)
        warning = (
            f"Left out line {number}, {quoted(text)}, which has no line end and looks half written. "
            "It will be read once it is complete."
        )
        return replace(scan, rows=scan.rows[: len(scan.rows) - count], faults=faults, warnings=[warning])


def _rises(rows: Rows) -> Flags:
    """For each row, whether it is later than the one before it in its series."""
    assert rows.times is not None
    ticks, rises = rows.times.ticks, np.ones(len(rows), bool)
    if rows.codes is None:
        rises[1:] = ticks[1:] > ticks[:-1]
    else:
        order = np.argsort(rows.codes, kind="stable")
        rises[order[1:]] = (np.diff(ticks[order]) > 0) | (np.diff(rows.codes[order]) > 0)
    return rises


def _only_last_is_late(rows: Rows, count: int) -> bool:
    if rows.times is None or len(rows) < count + 2:
        return False
    rises = _rises(rows)
    return bool(rises[:-count].all() and not rises[-1])


def _regularity(rows: Rows) -> tuple[float, float]:
    """How even the times are, and how nearly the rows keep one direction."""
    assert rows.times is not None
    steps = np.diff(rows.times.ticks)
    return evenness(rows.times), -int(min((steps > 0).sum(), (steps < 0).sum()))


def _time_order(rows: Rows) -> np.ndarray:
    assert rows.times is not None
    return np.argsort(rows.times.ticks, kind="stable")
