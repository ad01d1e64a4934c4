"""How new data meets a saved model: as its continuation, as a longer copy, or as another series."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.forecast.advice import SEPARATE
from kaf_cli.forecast.block import Block
from kaf_cli.report.report import Run
from kaf_cli.series.calendar.regular import parse_frequency
from kaf_cli.series.filling import without_ignored
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline

RECOGNISED_BY = 32  # last values
OTHER_STEP = 1.5  # a ratio of lengths, which lets weekdays pass for days

UNTIMED = "The data has no times to tell old rows by, so all of it is taken as new."
DOUBTFUL = (
    "The data starts as the model's did but then differs or ends, and has no times, so all of it is taken as "
    "new. Give --restart if it is a separate series."
)
IGNORED_LATE = "--ignore names values that the model has already learnt. To leave them out, train afresh."
FILLED = (
    "The model has already passed the last of these rows as missing, so their values were not learnt. "
    "Give --restart to go through the data again; what was learnt is kept."
)


@dataclass
class Outcome:
    """What became of one series' rows."""

    name: str | None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped: int = 0  # rows that the model had seen
    has_news: bool = False  # whether the rows had any value that the model had not seen
    separate: bool = False  # taken as a separate series, though the user did not ask for that
    behind: str | None = None  # the model's last time, if the rows end before it
    run: Run | None = None  # of a training


@dataclass(frozen=True)
class Continuation:
    """Decides which rows a model is to take."""

    learn: bool = False
    restart: bool = False
    rewind: bool = False
    history: bool = False  # the rows only lead up to a forecast
    pipe: bool = False  # they come through a pipe, which without times can't be known again
    live: bool = False  # and in batches, as they arrive

    def new_rows(
        self, block: Block, all_series: Sequence[Series], met: Sequence[bool], outcomes: Sequence[Outcome]
    ) -> list[Series]:
        """Ready the block for this input, and return the new rows. A stream may have `met` a series."""
        if all(met):
            return [
                _admitted(*each, stream=True)
                for each in zip(block.timelines, all_series, outcomes, strict=True)
            ]
        meetings = [
            None if met[row] else self._meeting(block, row, series) for row, series in enumerate(all_series)
        ]
        block.restart(
            [
                series if each and each.restarts else None
                for series, each in zip(all_series, meetings, strict=True)
            ]
        )
        if any(again := [each and each.again for each in meetings]):
            block.update(again, learn=False)
        return [
            self._first_rows(block, row, series, each, outcome)
            if each
            else _admitted(block.timelines[row], series, outcome, stream=True)
            for row, (series, each, outcome) in enumerate(zip(all_series, meetings, outcomes, strict=True))
        ]

    def _meeting(self, block: Block, row: int, series: Series) -> "_Meeting":
        timeline = block.timelines[row]
        timed = series.times is not None and timeline.calendar is not None
        if not self.restart:
            _require_same_periods(timeline, series)
        if self.history and not (self.learn or self.restart) and rows_in_common(block, row, series):
            return _Meeting(timed, repeats=True)  # the model's own history is the longer
        overlaps = (timed or not self.pipe) and timeline.overlaps(series)
        if self.restart or (overlaps and not self.learn):
            return _Meeting(timed, overlaps=overlaps, restarts=True)
        if self.rewind and timeline.is_ahead_of(series):
            return _Meeting(
                timed, overlaps=overlaps, restarts=True, again=series[: timeline.seen_before_jump(series)]
            )
        return _Meeting(timed, overlaps=overlaps)

    def _first_rows(
        self, block: Block, row: int, series: Series, meeting: "_Meeting", outcome: Outcome
    ) -> Series:
        timeline, history = block.timelines[row], block.history(row)
        if meeting.repeats:
            return _admitted(timeline, series, outcome, stream=False)
        outcome.separate = meeting.overlaps and not (self.learn or self.restart)
        outcome.notes += [SEPARATE] * outcome.separate
        new = _admitted(timeline, series, outcome, stream=self.live or (self.pipe and not meeting.timed))
        if self.learn and not (self.restart or self.pipe) and timeline.rows_seen:
            if not outcome.skipped and not meeting.timed:
                (outcome.warnings if meeting.overlaps else outcome.notes).append(
                    DOUBTFUL if meeting.overlaps else UNTIMED
                )
            elif outcome.skipped and block.pipeline.bounds.ages[row] and not outcome.behind:
                outcome.warnings += [FILLED] * _count_values(series[: outcome.skipped][-1:])
        if (ignore := series.rules.ignore) and series.rules.ignored_spans and len(history):
            outcome.warnings += [IGNORED_LATE] * (
                not np.isnan(history[timeline.ignored_past(ignore, len(history))]).all()
            )
        return new


class _Meeting(NamedTuple):
    """How the first rows of an input stand to those that a model has seen."""

    timed: bool
    repeats: bool = False  # they lead up to where it stands
    overlaps: bool = False
    restarts: bool = False
    again: Series | None = None  # rows that it has learnt, and must pass again


def rows_in_common(block: Block, row: int, series: Series) -> int:
    """How many of a file's first rows lead up to where the model stands, with the values that it saw."""
    timeline = block.timelines[row]
    if not timeline.overlaps(series) or not timeline.count_seen(series):
        return 0
    old = series[: len(series) - len(timeline.unseen(series))]
    if old.times:  # the rows may have been read with another --ignore
        old = without_ignored(replace(old, rules=block.rules[row]), old.times, timeline.resampler.periods)
    ours, theirs = (values[~np.isnan(values)] for values in (block.history(row), old.values))
    count = min(len(ours), len(theirs), RECOGNISED_BY)
    agree = count and not timeline.is_ahead_of(old) and np.array_equal(ours[-count:], theirs[-count:])
    return len(old) if agree else 0


def _require_same_periods(timeline: Timeline, series: Series) -> None:
    """A week's sum would otherwise be learnt as the next day's."""
    calendar, frequency = timeline.calendar, series.rules.frequency
    if not (series.rules.gathers and frequency and calendar) or frequency == timeline.frequency:
        return
    if not 1 / OTHER_STEP < parse_frequency(frequency).mean_step / calendar.mean_step < OTHER_STEP:
        raise KafError(
            f"--frequency {frequency} gathers the rows into periods that are not the model's steps. "
            "Give the model's own step, or train afresh."
        )


def _admitted(timeline: Timeline, series: Series, outcome: Outcome, *, stream: bool) -> Series:
    outcome.behind = timeline.last_label if timeline.is_ahead_of(series) else None
    held, waiting = _count_values(timeline.pending) if timeline.pending else 0, timeline.rows_open
    new, outcome.skipped, notes, warnings = timeline.admit(series, stream=stream)
    outcome.notes += notes
    outcome.warnings += warnings
    # Rows that only add to an open period give the model nothing yet.
    outcome.has_news = _count_values(new) > (held if outcome.skipped else 0) or timeline.rows_open != waiting
    return new


def _count_values(series: Series) -> int:
    return int(np.count_nonzero(~np.isnan(series.values)))
