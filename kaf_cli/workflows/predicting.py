"""Predicting the rows of a file or a stream with a saved model."""

from dataclasses import replace

from kaf_cli.forecast.predictions import Wanted
from kaf_cli.workflows.feed import feed
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.joining import Joining
from kaf_cli.workflows.ledger import Ledger
from kaf_cli.workflows.source import Source
from kaf_cli.workflows.stream import Follower
from kaf_cli.workflows.updater import Updater


def predict(source: Source, joining: Joining, wanted: Wanted, ledger: Ledger, job: Job) -> None:
    """If the ledger has no sink, the rows are only history, and its collection is left ready to forecast."""
    collection, history = ledger.collection, ledger.sink is None
    if ledger.checkpoint and not joining.learn:
        job.warn("Without --learn, the saved model moves past these rows and will never learn them.")
    # Mere history is read to its end, so that its first rows can be known again however they arrive.
    live = source.is_stream and not (history and ledger.checkpoint is None)
    joining = replace(joining, history=history and not live, pipe=source.is_stream, live=live)
    updater = Updater.of(collection, joining, wanted)
    if not live:
        table = source.read(job, collection.schema, headline=False)
        feed(table, updater, ledger, job, keep=history or ledger.checkpoint is not None)
        return
    Follower(updater, ledger, job).follow(source)
    if history:
        ledger.put_back()
