"""How new data meets a saved model: as its continuation, as a longer copy, or as another series."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.forecast.advice import SEPARATE
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.selection.choice import TooShortError
from kaf_cli.series.calendars import parse_frequency
from kaf_cli.series.filling import without_ignored
from kaf_cli.series.series import Series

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


@dataclass(frozen=True)
class Joining:
    """Decides which rows a forecaster is to take."""

    learn: bool = False
    restart: bool = False
    rewind: bool = False
    history: bool = False  # the rows only lead up to a forecast
    pipe: bool = False  # they come through a pipe, which without times can't be known again
    live: bool = False  # and in batches, as they arrive

    def first_rows(self, forecaster: Forecaster, series: Series, outcome: Outcome) -> Series:
        """Ready the forecaster for this input, and return those of its first rows that are new."""
        timeline = forecaster.timeline
        timed = series.times is not None and timeline.calendar is not None
        if not self.restart:
            _require_same_periods(forecaster, series)
        if self.history and not (self.learn or self.restart) and retold(forecaster, series):
            return _admitted(forecaster, series, outcome, stream=False)  # its own history is the longer
        overlaps = (timed or not self.pipe) and timeline.overlaps(series)
        outcome.separate = overlaps and not (self.learn or self.restart)
        if self.restart or outcome.separate:
            forecaster.restart(series)
            outcome.notes += [SEPARATE] * outcome.separate
        elif self.rewind and timeline.is_ahead_of(series):
            learnt = series[: timeline.seen_before_jump(series)]
            forecaster.restart(series)
            forecaster.update(learnt, learn=False)
        new = _admitted(forecaster, series, outcome, stream=self.live or (self.pipe and not timed))
        if self.learn and not (self.restart or self.pipe) and timeline.rows_seen:
            if not outcome.skipped and not timed:
                (outcome.warnings if overlaps else outcome.notes).append(DOUBTFUL if overlaps else UNTIMED)
            elif outcome.skipped and forecaster.missing and not outcome.behind:
                outcome.warnings += [FILLED] * _count_values(series[: outcome.skipped][-1:])
        if (
            (ignore := series.rules.ignore)
            and series.rules.ignored_spans
            and len(history := forecaster.history)
        ):
            named = history[forecaster.timeline.ignored_past(ignore, len(history))]
            outcome.warnings += [IGNORED_LATE] * (not np.isnan(named).all())
        return new

    def later_rows(self, forecaster: Forecaster, series: Series, outcome: Outcome) -> Series:
        """Those of a stream's next rows that are new."""
        return _admitted(forecaster, series, outcome, stream=True)


def newcomer(series: Series, sibling: Forecaster) -> Forecaster | None:
    """A forecaster for a new id, or None if the series has no value yet.

    It is made from the first value alone, so that it sees no later one, however the rows arrive.
    """
    if not (rows := from_first_value(series)):
        return None
    timeline = sibling.timeline.restarted(rows)
    first = replace(rows[:1], calendar=timeline.calendar)
    start = partial(Forecaster.untrained, request=sibling.request, schema=sibling.schema, pool=sibling.pool)
    try:
        forecaster = start(first)
    except TooShortError:  # --raw and --members allow no stand-in, so the sibling lends its rows to set it up
        lent = kept_rows(sibling)
        blanks = first[np.zeros(len(lent), np.int64)]
        forecaster = start(
            replace(lent, id=series.id, exog=blanks.exog, known=blanks.known, rules=series.rules)
        )
    forecaster.timeline = timeline
    return forecaster


def kept_rows(forecaster: Forecaster) -> Series:
    """The values that a forecaster remembers, on its calendar."""
    values, timeline = forecaster.history, forecaster.timeline
    times = timeline.times_at(np.arange(1 - len(values), 1))
    return replace(Series.of(values), times=times, calendar=timeline.calendar)


def from_first_value(series: Series) -> Series:
    has_value = ~np.isnan(series.values)
    return series[int(has_value.argmax()) if has_value.any() else len(series) :]


def retold(forecaster: Forecaster, series: Series) -> int:
    """How many of a file's first rows lead up to where the model stands, with the values that it saw."""
    timeline = forecaster.timeline
    if not timeline.overlaps(series) or not timeline.count_seen(series):
        return 0
    old = series[: len(series) - len(timeline.unseen(series))]
    if old.times:  # the rows may have been read with another --ignore
        old = without_ignored(replace(old, rules=forecaster.rules), old.times, timeline.gatherer.periods)
    ours, theirs = (values[~np.isnan(values)] for values in (forecaster.history, old.values))
    count = min(len(ours), len(theirs), RECOGNISED_BY)
    agree = count and not timeline.is_ahead_of(old) and np.array_equal(ours[-count:], theirs[-count:])
    return len(old) if agree else 0


def is_separate(forecaster: Forecaster, series: Series) -> bool:
    """Whether the series starts among or before the rows seen, so that it can't continue them."""
    return forecaster.timeline.overlaps(series)


def _require_same_periods(forecaster: Forecaster, series: Series) -> None:
    """A week's sum would otherwise be learnt as the next day's."""
    calendar, frequency = forecaster.timeline.calendar, series.rules.frequency
    if not (series.rules.gathers and frequency and calendar) or frequency == forecaster.timeline.frequency:
        return
    if not 1 / OTHER_STEP < parse_frequency(frequency).mean_step / calendar.mean_step < OTHER_STEP:
        raise KafError(
            f"--frequency {frequency} gathers the rows into periods that are not the model's steps. "
            "Give the model's own step, or train afresh."
        )


def _admitted(forecaster: Forecaster, series: Series, outcome: Outcome, *, stream: bool) -> Series:
    timeline = forecaster.timeline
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
