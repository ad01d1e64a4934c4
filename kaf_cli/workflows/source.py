"""A file or a stream of data, read for a job."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from kaf_cli.arrays import LARGEST
from kaf_cli.errors import KafError
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.source import is_stream
from kaf_cli.series.timeline import Timeline
from kaf_cli.store.archive import is_model
from kaf_cli.workflows.job import Job

if TYPE_CHECKING:
    from kaf_cli.io.stream import Batch
    from kaf_cli.io.table import Table


@dataclass(frozen=True)
class Source:
    path: str
    options: ReadOptions = field(default_factory=ReadOptions)
    skip_bad_lines: bool = False

    @property
    def is_stream(self) -> bool:
        return is_stream(self.path)

    def read(self, job: Job, schema: Schema | None = None, *, headline: bool = True) -> "Table":
        """Read to the end, by a saved model's `schema` if there is one, and say how."""
        from kaf_cli.io.table import read_table  # a forecast alone reads no data

        if not self.is_stream and is_model(self.path):
            raise KafError(f"{self.path}: this is a model, and a data file was expected here.")
        table = read_table(self.path, self.options, schema, on_bad_line=self.on_bad_line(job))
        if headline:
            job.note(table.headline())
        return told(table, job)

    def read_plan(self, job: Job, schema: Schema | None) -> "Table":
        """Read the times and the known columns of a forecast."""
        from kaf_cli.io.future import read_future

        return told(read_future(self.path, future_schema(schema), self.options), job)

    def batches(
        self,
        job: Job,
        schema: Schema | None,
        wait: Callable[[int], None],
        timeline_of: Callable[[str | None], Timeline | None],
    ) -> Iterator["Batch"]:
        """Rows as they arrive. `wait` is called with the descriptor before a read may block."""
        from kaf_cli.io.stream import stream_rows  # most runs read no stream

        return stream_rows(
            self.path,
            self.options,
            schema,
            on_bad_line=self.on_bad_line(job),
            on_note=job.note,
            on_warning=job.warn,
            wait=wait,
            timeline_of=timeline_of,
            largest=LARGEST,
        )

    def on_bad_line(self, job: Job) -> Callable[[str], None] | None:
        return warning_of_bad_lines(job) if self.skip_bad_lines else None


def warning_of_bad_lines(job: Job) -> Callable[[str], None]:
    return lambda message: job.warn(f"{message} Skipped.")


def future_schema(schema: Schema | None) -> Schema:
    """The model's schema, by which its future is read."""
    if schema is None:
        raise KafError("This model was trained on arrays, and has no columns to look for in --future.")
    return schema


def told(table: "Table", job: Job) -> "Table":
    """The table, once the job has heard what the reader noticed."""
    job.tell((None, text) for text in table.notes)
    job.tell((series.id, text) for series in table.series for text in series.notes)
    tell_faults(table, job)
    return table


def tell_faults(table: "Table", job: Job) -> None:
    job.tell(warnings=((None, text) for text in table.warnings))
    job.tell(warnings=((series.id, text) for series in table.series for text in series.warnings))
    for name, message in table.failures.items():
        job.failures.tell(name, message)
