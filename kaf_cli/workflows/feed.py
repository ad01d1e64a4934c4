"""Taking a collection through the rows of a table."""

from functools import partial

from kaf_cli.errors import KafError
from kaf_cli.filters.base import DivergedError
from kaf_cli.forecast.model_file import Packed, pack
from kaf_cli.io.table import Table
from kaf_cli.workflows.answers import Answer
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.joining import Outcome
from kaf_cli.workflows.ledger import Ledger
from kaf_cli.workflows.remarks import add_advice, tell, tell_if_stale
from kaf_cli.workflows.updater import Arrival, Updater, arrivals, fill_absent

BATCH_ROWS = 1 << 14


def feed(table: Table, updater: Updater, ledger: Ledger, job: Job, *, keep: bool = True) -> None:
    """With `keep`, the ledger's collection is left past the table's rows. That costs packing each series."""
    if updater.joining.learn and keep:
        fill_absent(ledger.collection, table, job)
    arrived = arrivals(ledger.collection, table, job, learn=updater.joining.learn)
    with ledger.running():
        if len(arrived) == 1:
            outcomes = _in_batches(arrived[0], updater, ledger, job)
        else:
            outcomes = _side_by_side(arrived, updater, ledger, job, keep)
    if keep:
        ledger.put_back()
    tell(outcomes, job)
    if updater.joining.learn:
        tell_if_stale(outcomes, job)


def _in_batches(arrival: Arrival, updater: Updater, ledger: Ledger, job: Job) -> list[Outcome]:
    """One series may be long, so its answers are written as they come."""
    outcome = Outcome(arrival.name)
    if not (opened := job.failures.attempt(arrival.series.id, partial(updater.open, arrival, outcome))):
        return [outcome] if outcome.warnings else []
    forecaster, rows, pending = opened
    if outcome.separate:
        ledger.pin(arrival.name)
    with job.listener.progress("Predicting", len(rows)) as advance:
        for start in range(0, max(len(rows), 1), BATCH_ROWS):
            batch, is_last = rows[start : start + BATCH_ROWS], start + BATCH_ROWS >= len(rows)
            with ledger.whole():
                forecaster = ledger.working(arrival.name) if start else forecaster
                try:
                    answers = updater.take(forecaster, batch, pending if is_last else pending[:0], outcome)
                except KafError as error:
                    if isinstance(error, DivergedError):
                        ledger.roll_back(arrival.name)
                    job.failures.add(arrival.series.id, error)
                    return []
                ledger.commit(answers, [forecaster])
            ledger.save_if_due()
            advance(len(batch))
    if updater.advises:
        add_advice(forecaster, outcome)
    return [outcome]


def _side_by_side(
    arrived: list[Arrival], updater: Updater, ledger: Ledger, job: Job, keep: bool
) -> list[Outcome]:
    results = job.map("Predicting", partial(_whole, updater=updater, keep=keep), arrived)
    done = list(job.failures.sift((each.series.id for each in arrived), results))
    for outcome, _, _ in done:
        if outcome.separate:
            ledger.pin(outcome.name)
    ledger.commit([each for _, answers, _ in done for each in answers], [each for *_, each in done if each])
    return [outcome for outcome, _, _ in done]


def _whole(arrival: Arrival, updater: Updater, keep: bool) -> tuple[Outcome, list[Answer], Packed | None]:
    outcome = Outcome(arrival.name)
    if not (opened := updater.open(arrival, outcome)):
        return outcome, [], None
    forecaster, rows, pending = opened
    answers = updater.take(forecaster, rows, pending, outcome)
    if updater.advises:
        add_advice(forecaster, outcome)
    return outcome, [] if updater.joining.history else answers, pack(forecaster) if keep else None
