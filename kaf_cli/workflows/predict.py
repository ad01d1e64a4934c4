"""Predicting the rows of a file or a stream with a saved model."""

from dataclasses import replace

from kaf_cli.forecast.predictions import Wanted
from kaf_cli.store.collection import Collection, Name
from kaf_cli.workflows.checkpoint import Checkpoint
from kaf_cli.workflows.continuation import Continuation
from kaf_cli.workflows.driver import Driver
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.sinks import Sink
from kaf_cli.workflows.source import Source
from kaf_cli.workflows.update import Update


def predict(
    collection: Collection,
    source: Source,
    continuation: Continuation,
    wanted: Wanted,
    job: Job,
    sink: Sink | None,
    checkpoint: Checkpoint | None,
) -> list[Name]:
    """Returns the series that took rows. Without a sink, they only lead up to a forecast."""
    if checkpoint and not continuation.learn:
        job.warn("Without --learn, the saved model moves past these rows and will never learn them.")
    # Mere history is read to its end, so that its first rows can be known again however they arrive.
    live = source.is_stream and not (sink is None and checkpoint is None)
    continuation = replace(continuation, history=sink is None and not live, pipe=source.is_stream, live=live)
    driver = Driver(collection, Update(collection.shared, continuation, wanted), job, sink, checkpoint)
    if live:
        driver.follow(source)
    else:
        driver.take_table(
            source.read(job, collection.schema, headline=False), keep=sink is None or checkpoint is not None
        )
    return list(driver.met)
