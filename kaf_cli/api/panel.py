"""The commands' workflows, on pandas frames of one series or many."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, Self

import pandas as pd

from kaf_cli.api.forecaster import Forecaster
from kaf_cli.api.frames import Gathered, as_frame, whole_number_ids
from kaf_cli.api.reading import Reading, require_frame
from kaf_cli.batch.runner import Runner
from kaf_cli.errors import KafError, UsageError
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.forecast.request import Request
from kaf_cli.io.future import future_from_frame
from kaf_cli.io.table import FRAME, Table
from kaf_cli.models.declared import unspelled
from kaf_cli.models.options import SERIES_SETTINGS
from kaf_cli.report.report import Run
from kaf_cli.store.collection import Collection
from kaf_cli.store.records import Shared
from kaf_cli.threads import one_thread
from kaf_cli.wording import as_id, as_text, listed, quoted
from kaf_cli.workflows import train as training
from kaf_cli.workflows.checkpoint import Checkpoint
from kaf_cli.workflows.continuation import Continuation
from kaf_cli.workflows.driver import Driver
from kaf_cli.workflows.forecast import Horizon, forecast
from kaf_cli.workflows.job import JOBS, Job, Listener
from kaf_cli.workflows.retune import retune
from kaf_cli.workflows.scoring import Scoring
from kaf_cli.workflows.sinks import Answer, Columns
from kaf_cli.workflows.source import future_schema, told
from kaf_cli.workflows.update import Update


class PanelForecaster:
    """Forecasts each series of a frame. Its results and model files are those of the commands.

    >>> sales = pd.DataFrame({"month": pd.date_range("2024-01", periods=24, freq="MS"), "sold": [3, 5] * 12})
    >>> PanelForecaster.fit(sales, algo="seasonal-naive", season=2).forecast(2)
            time  prediction
    0 2026-01-01         3.0
    1 2026-02-01         5.0
    """

    def __init__(self, collection: Collection, jobs: int = 1, scheduler: str | None = None) -> None:
        self._collection, self.jobs, self.scheduler = collection, jobs, scheduler
        self._runs: Sequence[Run] = ()
        self._text_ids: set[str] = set()  # the id columns that a frame held as text
        self.notes: list[str] = []  # of the last call
        self.failures: dict[str, str] = {}  # of the last call, by id

    @classmethod
    def fit(cls, frame: pd.DataFrame, **options: Any) -> Self:
        """Like `kaf train`, whose options it takes."""
        options = unspelled(options)
        panel = cls(Collection(Shared()), options.pop("jobs", 1), options.pop("scheduler", None))
        how = Scoring(Wanted.of(options.pop("level", None), options.pop("quantiles", None)))
        reading = Reading.taken_from(options)
        request = Request.parse(options)
        with panel._job() as job:
            table = panel._read(frame, reading, job)
            job.note(table.headline())
            panel._collection, panel._runs = training.train(table, request, how, job)
        panel._report_failures(fatal=not panel._runs)
        return panel

    @classmethod
    @one_thread
    def load(cls, path: str | os.PathLike[str], *, jobs: int = 1, scheduler: str | None = None) -> Self:
        return cls(Collection.load(os.fspath(path)), jobs, scheduler)

    @one_thread
    def save(self, path: str | os.PathLike[str]) -> None:
        """A crash leaves the old file or the new one. It waits for a command that is writing the same."""
        with closing(Checkpoint(os.fspath(path), afresh=True)) as checkpoint:
            checkpoint.save(self._collection)

    def update(
        self,
        frame: pd.DataFrame,
        *,
        learn: bool = True,
        level: float | None = None,
        quantiles: Iterable[float] | None = None,
        restart: bool = False,
        rewind: bool = False,
        **options: Any,
    ) -> pd.DataFrame:
        """Like `kaf predict MODEL FILE --learn --save MODEL`: predict each new row, and then take it in."""
        options, wanted, sink = unspelled(options), self._collection.wanted(level, quantiles), Gathered()
        reading = Reading.taken_from(options)
        if options:
            raise UsageError(f"update takes no {next(iter(options))}. A model's settings are given to fit.")
        update = Update(self._collection.shared, Continuation(learn, restart, rewind), wanted)
        with self._job() as job:
            driver = Driver(self._collection, update, job, sink)
            driver.take_table(self._read(frame, reading, job))
        driver.forget_separate_series()
        self._report_failures(fatal=not driver.met)
        return self._frame(sink.batches, wanted)

    def forecast(
        self,
        horizon: int | None = None,
        future: pd.DataFrame | None = None,
        *,
        level: float | None = None,
        quantiles: Iterable[float] | None = None,
        until: object = None,
        total: bool = False,
        ids: Iterable[object] = (),
    ) -> pd.DataFrame:
        """Like `kaf predict MODEL`. It changes nothing. `ids` picks some of the series."""
        horizon = None if horizon is None else SERIES_SETTINGS["horizon"].check(horizon)
        wanted = self._collection.wanted(level, quantiles)
        ahead = Horizon(horizon, None if until is None else as_text(until), wanted, total)
        names = [self._name(id) for id in ids]
        with self._job() as job:
            plan = (
                None
                if future is None
                else told(
                    future_from_frame(require_frame(future), future_schema(self._collection.schema)), job
                )
            )
            answers = list(forecast(self._collection, ahead, job, future=plan, names=names))
        self._report_failures(fatal=True)
        return self._frame([answers], ahead.wanted, future=True, total=total)

    def retune(self) -> None:
        """Like `kaf train --resume MODEL --retune`: tune again, on the rows that the model keeps."""
        with self._job() as job:
            retune(self._collection, job)

    @property
    def ids(self) -> list[str | None]:
        return list(self._collection)

    def forecaster(self, id: object = None) -> Forecaster:
        """A copy of one series' model."""
        return Forecaster(self._collection.series(self._name(id)), self._collection.shared)

    @property
    def reports(self) -> pd.DataFrame:
        """What `kaf train --json` would have printed for `fit`, with a row for each series."""
        return pd.DataFrame([run.report.to_json() for run in self._runs])

    def _name(self, id: object) -> str | None:
        name = as_id(id)
        if name is None and len(self._collection) == 1:
            return self.ids[0]
        if name not in self._collection:
            raise KafError(f"Give one of the model's ids: {listed([str(each) for each in self.ids])}.")
        return name

    @contextmanager
    def _job(self) -> Iterator[Job]:
        warned: list[str] = []
        self.notes = []
        try:
            with one_thread, Runner(JOBS.check(self.jobs), self.scheduler) as runner:
                job = Job(FRAME, Listener(note=self.notes.append, warn=warned.append), runner)
                self.failures = job.failures.names
                yield job
        finally:
            for text in warned:
                warnings.warn(text, stacklevel=4)  # past this generator, its context manager and the method

    def _report_failures(self, *, fatal: bool) -> None:
        """One series' failure must not cost the work done on the others, if that can't be had again."""
        if not self.failures:
            return
        (name, message), *others = self.failures.items()
        text = f"Series {quoted(name)}: {message}" + (
            f" {len(others):,} more failed; see .failures." * bool(others)
        )
        if fatal:
            raise KafError(text)
        warnings.warn(text, stacklevel=3)

    def _read(self, frame: pd.DataFrame, reading: Reading, job: Job) -> Table:
        table = reading.read(frame, self._collection.schema, job)
        kinds = pd.DataFrame(frame).dtypes
        self._text_ids |= {
            name for name in table.schema.id_columns if name in kinds and kinds[name].kind == "O"
        }
        return table

    def _frame(
        self,
        batches: Sequence[Sequence[Answer]],
        wanted: Wanted,
        *,
        future: bool = False,
        total: bool = False,
    ) -> pd.DataFrame:
        schema, sample = self._collection.schema, self._collection.sample
        label = batches[0][0].label_column if batches and batches[0] else sample.timelines[0].label_column
        columns = Columns.of(schema, sample.ids[0], label, wanted)._replace(future=future, total=total)
        frame = as_frame(batches, columns, sample.timelines[0])
        return frame.astype(dict.fromkeys(whole_number_ids(columns, self.ids) - self._text_ids, "int64"))
