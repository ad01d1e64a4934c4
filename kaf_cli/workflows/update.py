"""A block's share of an input: from its models and its rows, to answers and later models."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from kaf_cli.forecast import pending
from kaf_cli.forecast.advice import advice_on
from kaf_cli.forecast.block import Block
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.forecast.request import Request
from kaf_cli.models.shared.pool import Pool
from kaf_cli.models.shared.refits import Refits
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline
from kaf_cli.store.collection import Name
from kaf_cli.store.records import Shared
from kaf_cli.workflows.continuation import Continuation, Outcome
from kaf_cli.workflows.newcomers import from_first_value, newcomers
from kaf_cli.workflows.scoring import Score, Scoring
from kaf_cli.workflows.sinks import Answer

ROWS_AT_ONCE = 1 << 14  # of a long series, whose answers are written as they come
MOST_PENDING = 20_000  # empty rows in a run of a stream; each further one would cost a pass over them all
MOST_PENDING_ZEROS = 1000
LONG_GAP = 1000  # steps: enough to suggest a mistyped time

STEPPED = "Stepped through {:,} absent steps on the way to {}; see --gaps."
JOINED = "It is new, and has joined the model."
UNFINISHED = (
    "The last line has no line end. Its value is used for now, and a later export may still correct it."
)


class Arrival(NamedTuple):
    """The rows of an input for one series."""

    name: Name
    series: Series
    unfinished: bool = False  # whether the last row may be half written
    met: bool = False  # whether earlier rows of the same stream have come


class Part(NamedTuple):
    """Rows to take, and then rows to hold as pending."""

    rows: Series
    pending: Series | None = None


@dataclass
class Progress:
    """Some series on their way through their rows."""

    block: Block
    outcomes: list[Outcome]
    parts: list[tuple[Part | None, ...]] = field(default_factory=list)  # in turn, one for each series
    answers: list[Answer] = field(default_factory=list)
    scores: list[Score] = field(default_factory=list)
    refits: list[int] = field(default_factory=list)  # for each turn, the number of any refit before it
    began: float = field(default_factory=time.perf_counter)


@dataclass(frozen=True)
class Update:
    """Takes any series of one collection through their rows. It can be sent to a worker."""

    shared: Shared
    continuation: Continuation
    wanted: Wanted = field(default_factory=Wanted)
    scoring: Scoring | None = None  # in training, where the answers are summed up in a report
    request: Request | None = None  # in a first training
    sibling: Block | None = None  # lends a new id its settings and calendar
    saves: bool = False
    pools: Mapping[int, Pool] | None = None  # by the numbers of their refits, where the rows may pass any

    def __call__(self, block: Block | None, arrivals: Sequence[Arrival]) -> Progress:
        progress = self.open(block, arrivals)
        while progress.parts:
            self.take(progress)
        self.finish(progress)
        return progress

    def open(self, block: Block | None, arrivals: Sequence[Arrival]) -> Progress:
        """Ready the models, or make them, and decide which rows are new."""
        began, outcomes, new = (
            time.perf_counter(),
            [Outcome(each.name) for each in arrivals],
            [each.series for each in arrivals],
        )
        if self.request:
            block = Block.untrained(
                [pending.split_end(each)[0] for each in new], self.request, self.shared.pool
            )
        elif block is None:
            assert self.sibling
            block = newcomers(
                new, self.sibling, (self.pools or {}).get(self.refits_before(new[0]), self.shared.pool)
            )
            block.limit(self.shared.limits)
            new = [
                *map(from_first_value, self.continuation.new_rows(block, new, [False] * len(new), outcomes))
            ]
            for outcome in outcomes:
                outcome.notes.append(JOINED)
        else:
            new = self.continuation.new_rows(block, new, [each.met for each in arrivals], outcomes)
        parts = []
        for timeline, arrival, rows, outcome in zip(block.timelines, arrivals, new, outcomes, strict=True):
            outcome.notes += [UNFINISHED] * (
                arrival.unfinished and len(rows) > 0 and not self.continuation.live
            )
            parts.append(self._parts(timeline, rows, arrival.unfinished))
        scores = [Score() for _ in outcomes] if self.scoring else []
        progress = Progress(block, outcomes, [*zip_longest(*parts)], scores=scores, began=began)
        if self.pools is not None and self.shared.pool:
            progress.parts, progress.refits = _between_refits(self.shared.pool.refits, block.timelines, parts)
        return progress

    def refits_before(self, series: Series) -> int:
        """How many refits of the pool come before a new series' first value."""
        if not (self.shared.pool and self.shared.pool.refits.step_seconds) or self.request:
            return 0
        return int(self.shared.pool.refits.numbers(np.nan_to_num(from_first_value(series).clock[:1])).sum())

    def take(self, progress: Progress) -> int:
        """Move the block past the next rows, and have it hold the pending ones. Returns how many it took."""
        if self.pools and progress.refits and (pool := self.pools.get(progress.refits.pop(0))):
            progress.block.pipeline.change_pool(pool)
        block, parts = progress.block, progress.parts.pop(0)
        rows, held = [part and part.rows for part in parts], [part and part.pending for part in parts]
        before, waiting = block.pipeline.bounds.steps, [len(each.pending or ()) for each in block.timelines]
        made, answers = block.update(rows, self.wanted, learn=self.continuation.learn), []
        for row, (own, steps) in enumerate(
            zip(rows, (block.pipeline.bounds.steps - before).tolist(), strict=True)
        ):
            if own:
                answers.append((row, made[row], own.places))
                if (absent := steps - waiting[row] - len(own)) >= LONG_GAP:
                    progress.outcomes[row].notes.append(STEPPED.format(absent, made[row][-1:].times[0]))

        if any(asked := [own if own and self._answers(own) else None for own in held]):
            later = pending.answer_pending(block, asked, self.wanted, as_plan=not self.continuation.live)
            answers += [(row, each, held[row].places) for row, each in later.items()]  # type: ignore[union-attr]
        pending.hold(block, held)
        for row, each, places in sorted(answers, key=lambda answer: answer[0]):
            if self.scoring:
                progress.scores[row].add(each, keep=self.scoring.keep)
            elif not self.continuation.history:
                progress.answers.append(
                    Answer(block.ids[row], block.timelines[row].label_column, each, places)
                )
        return sum(len(own or ()) for own in rows)

    def finish(self, progress: Progress) -> None:
        """Give advice where a forecast will build on these rows, and any reports."""
        block = progress.block
        if self.pools:  # now, while the block has its new pool
            block.pipeline.review(block.pipeline.ensemble.blends)
        if (self.continuation.learn or self.continuation.history) and not self.continuation.live:
            for row, outcome in enumerate(progress.outcomes):
                notes, warnings = advice_on(block.pipeline, row, block.timelines[row].last_label)
                outcome.notes += notes
                outcome.warnings += warnings
        if self.scoring:
            runs = self.scoring.runs(
                block, progress.scores, self.shared.schema, progress.began, training_error=bool(self.request)
            )
            for outcome, run in zip(progress.outcomes, runs, strict=True):
                outcome.run = run
            progress.scores = []

    def flush(self, block: Block, _: Sequence[None]) -> Progress:
        """At the end of a stream, take the rows that were waiting for later ones."""
        last = [timeline.flush(saved=self.saves) for timeline in block.timelines]
        progress = Progress(
            block, [*map(Outcome, block.ids)], [tuple(Part(rows) if rows else None for rows in last)]
        )
        self.take(progress)
        return progress

    def fill(self, block: Block, others: Sequence[Series]) -> Progress:
        """Give series that a file lacks their zeros, up to the last time of these other series.

        Recent zeros stay pending, since the series' rows may yet come in a file of their own.
        """
        final: list[Series | None] = [None] * len(block)
        for row, (timeline, other) in enumerate(zip(block.timelines, others, strict=True)):
            zeros = timeline.copy().zeros_until(other)
            if zeros and len(zeros) > MOST_PENDING_ZEROS:
                final[row] = timeline.zeros_until(other) or zeros
            elif zeros:
                timeline.hold(replace(zeros, id=block.ids[row]))
        block.update(final)
        return Progress(block, [])

    def _answers(self, held: Series) -> bool:
        if self.scoring:
            return self.scoring.keep or not np.isnan(held.values).all()
        return not self.continuation.history

    def _parts(self, timeline: Timeline, new: Series, unfinished: bool) -> list[Part]:
        if not self.continuation.live:
            rows, held = pending.split_end(new, unfinished=unfinished)
            *firsts, last = (
                rows[start : start + ROWS_AT_ONCE] for start in range(0, max(len(rows), 1), ROWS_AT_ONCE)
            )
            return [*map(Part, firsts), Part(last, held)]
        # An empty row may come again, filled in: to a saved model, or after it asked about its known columns.
        if not (self.saves or new.known.shape[1]) or len(timeline.pending or ()) >= MOST_PENDING:
            return [Part(new)]
        starts = [0]
        if new.times and not (timeline.has_repeats or new.rules.repeats):
            sent_again = np.isnan(new.values[:-1]) & (np.diff(new.times.ticks) == 0)
            starts += (np.flatnonzero(sent_again) + 1).tolist()
        earlier = [pending.split_end(new[start:end]) for start, end in pairwise(starts)]
        return [
            Part(*each)
            for each in (
                *earlier,
                pending.split_end(new[starts[-1] :] if starts[-1] else new, unfinished=unfinished),
            )
        ]


def _between_refits(
    refits: Refits, timelines: Sequence[Timeline], all_parts: Sequence[list[Part]]
) -> tuple[list[tuple[Part | None, ...]], list[int]]:
    """The turns in which all series stop at each refit, and the number of any refit before each turn."""
    by_refit: dict[int, list[list[Part]]] = defaultdict(lambda: [[] for _ in timelines])
    for row, (timeline, parts) in enumerate(zip(timelines, all_parts, strict=True)):
        for number, part in _cut(refits, timeline.rows_seen, parts):
            by_refit[number][row].append(part)
    turns, numbers = [], []
    for number in sorted(by_refit):
        own = [*zip_longest(*by_refit[number])]
        turns += own
        numbers += [number] + [0] * (len(own) - 1)
    return turns, numbers


def _cut(refits: Refits, seen: int, parts: Sequence[Part]) -> Iterator[tuple[int, Part]]:
    """A series' parts, cut at each refit, with the number of the last refit before each."""
    number = 0
    for rows, held in parts:
        counts = np.arange(seen + 1, (seen := seen + len(rows)) + 1, dtype=np.float64)
        times = np.nan_to_num(rows.clock, nan=-np.inf) if refits.step_seconds else counts
        numbers = np.maximum.accumulate(refits.numbers(times).clip(number))
        for start, end in pairwise([0, *np.flatnonzero(np.diff(numbers)) + 1, len(rows)]):
            number = int(numbers[start]) if rows else number
            yield number, Part(rows[start:end], held if end == len(rows) else None)
