"""Taking a saved model through a file or a stream, a batch of rows at a time."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import LARGEST, Ints
from kaf_cli.batch.runner import Runner
from kaf_cli.cli import console, inputs, outputs
from kaf_cli.cli.answers import Answer, Answers
from kaf_cli.cli.declaring import Options
from kaf_cli.cli.options import read_options
from kaf_cli.cli.saved import Match, Saved, tell_if_unfinished
from kaf_cli.cli.saver import Saver
from kaf_cli.cli.signals import Stop, Stopped, stopping
from kaf_cli.errors import KafError
from kaf_cli.files import WriteError
from kaf_cli.filters.base import DivergedError
from kaf_cli.forecast.forecaster import Forecaster, Predictions
from kaf_cli.forecast.joining import Join, retold
from kaf_cli.io.sources.source import is_stream
from kaf_cli.io.stream import stream_rows
from kaf_cli.series.series import Series

BATCH_ROWS, BATCH_ROWS_FOR_A_SERIES = 1 << 14, 200  # of a file
LONG_GAP = 1000  # steps: enough to suggest a mistyped time


class Part(NamedTuple):
    """One series' rows in a batch."""

    series: Series
    name: str | None  # of its forecaster
    ranks: Ints | None  # the rows' places in the input, where series may be interleaved


def _update(match: Match, learn: bool, level: float | None) -> tuple[Forecaster, Predictions, int]:
    """Also how many steps the calendar had that the rows lacked."""
    series, forecaster = match
    before = forecaster.model.fence.steps
    made = forecaster.update(series, learn=learn, level=level)
    return forecaster, made, forecaster.model.fence.steps - before - len(series)


class Feed:
    """However the input ends, the rows taken are written, and the model is saved as they left it."""

    def __init__(self, path: str, saved: Saved, saver: Saver, runner: Runner, options: Options) -> None:
        self.path, self.saved, self.saver, self.runner, self.options = path, saved, saver, runner, options
        self.learn, self.restart = options.get("learn", False), options.get("restart", False)
        self.pipe, self.prints = is_stream(path), "horizon" not in options
        # Mere history is read to its end, so that its first rows can be known again however they arrive.
        self.live = self.pipe and bool(self.prints or saver.claim)
        self._met: dict[str | None, None] = {}
        self._answers = Answers(options)
        saver.forecasters = saved.forecasters

    def forecasters(self) -> list[Forecaster]:
        """Those of the series that the input had."""
        return [self.saved.forecasters[name] for name in self._met]

    def run(self) -> None:
        with stopping(Stop.AFTERWARDS), self._answers:
            cause = self._take_all()
            self.saver.save()
            with stopping(Stop.IF_STALLED):
                self._answers.close()
            self.saved.tell_joins()
            if self.prints:
                self._answers.plot(self.saved.column)
        if cause:
            raise cause

    def _take_all(self) -> BaseException | None:
        """Returns what cut the input short, if that leaves rows worth keeping."""
        try:
            with stopping(Stop.AT_ONCE):
                for batch in self._stream() if self.live else self._file():
                    # With no model to keep whole, only the writing need hold back a signal.
                    with stopping(Stop.AFTERWARDS if self.saver.claim else Stop.AT_ONCE):
                        self._take(batch)
                if self.prints:
                    self._answers.open(self.saved.first)
        except WriteError:
            raise  # unsaved, so that the next run answers these rows again
        except (KafError, Stopped, BrokenPipeError) as cause:
            if not self._met:
                raise
            return cause
        return None

    def _file(self) -> Iterator[list[Part]]:
        table = inputs.read(
            self.path, self.options, self.saved.failures, self.saved.first.schema, headline=False
        )
        parts = self._admitted(table.series, table.places)
        self.saved.tell_joins()
        if self.learn and self.saver.claim and not self.pipe:
            tell_if_unfinished(self.path)
        size = max(BATCH_ROWS, BATCH_ROWS_FOR_A_SERIES * len(parts))
        total = sum(len(part.series) for part in parts)
        end = max((int(part.ranks[-1]) + 1 for part in parts if part.ranks is not None), default=total)
        shows_rows = self.prints and outputs.is_terminal(self.options["output"])
        with console.progress("Predicting", total, wanted=not shows_rows) as advance:
            for start in range(0, end, size):
                batch = [
                    piece for part in parts if len((piece := _between(part, start, start + size)).series)
                ]
                yield batch
                advance(sum(len(part.series) for part in batch))

    def _stream(self) -> Iterator[list[Part]]:
        on_bad_line, schema = inputs.on_bad_line(self.options), self.saved.first.schema
        for batch in stream_rows(
            self.path,
            read_options(self.options),
            schema,
            on_bad_line=on_bad_line,
            on_note=console.note,
            wait=self.saver.wait,
            largest=LARGEST,
        ):
            ends = np.cumsum([len(series) for series in batch.series])
            ranks = [] if batch.order is None else np.split(np.argsort(batch.order), ends[:-1])
            if parts := self._admitted(batch.series, ranks):
                self.saved.tell_joins()
                yield parts

    def _admitted(self, all_series: list[Series], places: list[Ints]) -> list[Part]:
        """The rows to take, of the series that have a forecaster and have not failed."""
        ranks = {series.id: own for series, own in zip(all_series, places, strict=False)}
        parts = []
        for match in self.saved.matches(
            [each for each in all_series if each.id not in self.saved.failures.names]
        ):
            with stopping(Stop.AFTERWARDS):
                new = self._new_rows(match)
            if new is not None and len(new):
                own = ranks.get(new.id)
                parts.append(Part(new, match.forecaster.id, None if own is None else own[-len(new) :]))
        return parts

    def _new_rows(self, match: Match) -> Series | None:
        series, forecaster = match
        if forecaster.id not in self._met:
            self._met[forecaster.id] = None
            mere_history = not (self.prints or self.live or self.learn or self.restart)
            if mere_history and (known := retold(forecaster, series)):
                return series[known:]  # the model's own history is the longer
            joined = self.saved.joined(match, learn=self.learn, restart=self.restart, pipe=self.pipe)
            if forecaster.id in self.saved.separate:
                self.saver.left_alone.add(forecaster.id)  # or old data would wind the model back
            return joined.series if joined else None
        if not self.learn or self.restart:
            return series
        if len(new := forecaster.timeline.unseen(series, stream=True)) < len(series):
            self.saved.count(Join.SKIPPED, len(series) - len(new))
        return new

    def _take(self, batch: list[Part]) -> None:
        batch = [part for part in batch if part.series.id not in self.saved.failures.names]
        matches = [Match(part.series, self.saved.forecasters[part.name]) for part in batch]
        job, answers, refused = partial(_update, learn=self.learn, level=self.options.get("level")), [], []
        for part, result in zip(batch, self.runner.map(job, matches), strict=True):
            if isinstance(result, KafError):
                refused.append((part, result))
                continue
            forecaster, made, absent = result
            self.saved.forecasters[part.name] = forecaster
            answers.append(Answer(forecaster, made, part.ranks))
            if absent >= LONG_GAP:
                console.note(
                    f"Stepped through {absent:,} absent steps on the way to {made.times[-1]}; see --gaps."
                )
        if self.prints and answers:
            self._answers.write(answers)
        self.saver.left_alone.update(part.name for part, error in refused if isinstance(error, DivergedError))
        for part, error in refused:
            self._give_up(part, error)
        self.saver.changed()

    def _give_up(self, part: Part, error: KafError) -> None:
        """But first take the rows before the one refused, which is found by halving."""
        if isinstance(error, DivergedError) or len(part.series) == 1:
            self.saved.failures.add(part.series.id, error)
            return
        middle = len(part.series) // 2
        for half in (part.series[:middle], part.series[middle:]):
            self._take([Part(half, part.name, None)])


def _between(part: Part, start: int, stop: int) -> Part:
    if part.ranks is None:
        return Part(part.series[start:stop], part.name, None)
    rows = slice(*np.searchsorted(part.ranks, [start, stop]))
    return Part(part.series[rows], part.name, part.ranks[rows])
