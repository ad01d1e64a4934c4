"""Telling the user what became of an input's rows."""

from collections.abc import Iterable, Sequence

from kaf_cli.forecast.advice import NOTHING_NEW, note_on_skipped
from kaf_cli.workflows.continuation import Outcome
from kaf_cli.workflows.job import Job

BEHIND = (
    "The data ends before the model's last time, {}, so nothing was learnt. If that time is wrong, give "
    "--rewind with the corrected file. If this is another series, give --restart."
)


def tell(outcomes: Sequence[Outcome], job: Job) -> None:
    if skipped := sum(outcome.skipped for outcome in outcomes):
        job.note(note_on_skipped(skipped))
    if not any(each.notes or each.warnings for each in outcomes):
        return
    job.tell(
        ((each.name, text) for each in outcomes for text in each.notes),
        ((each.name, text) for each in outcomes for text in each.warnings),
    )


def tell_if_behind(outcomes: Iterable[Outcome], job: Job) -> None:
    job.tell(warnings=((each.name, BEHIND.format(each.behind)) for each in outcomes if each.behind))


def tell_if_stale(outcomes: Sequence[Outcome], job: Job) -> None:
    """Warn of an input that should have taught the model something, and did not."""
    tell_if_behind(outcomes, job)
    if outcomes and not any(each.has_news or each.behind for each in outcomes):
        job.warn(NOTHING_NEW)
