"""Predictions on their way from a workflow to whoever asked for them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, pairwise
from typing import BinaryIO, Literal, NamedTuple, Protocol, Self

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.forecast.predictions import Predictions, Wanted
from kaf_cli.io.schema import Schema
from kaf_cli.io.writer import PredictionWriter

SplitId = Callable[[str], Sequence[str]]
Kind = Literal["csv", "json", "parquet"]

PIECE_ROWS, PIECE_ROWS_FOR_A_SERIES = 1 << 14, 4


class Answer(NamedTuple):
    name: str | None
    label_column: str
    made: Predictions
    places: Ints | None = None  # of the rows in the input, where series may be interleaved
    history: Floats = np.empty(0)  # the last values before a forecast


class Columns(NamedTuple):
    """What a table of predictions holds."""

    ids: tuple[str, ...]
    split_id: SplitId
    label: str
    wanted: Wanted
    future: bool = False
    total: bool = False

    @classmethod
    def of(cls, schema: Schema | None, name: str | None, label: str, wanted: Wanted) -> Self:
        return cls(*id_columns(schema, name), label, wanted)

    def writer(
        self, file: BinaryIO, kind: Kind = "csv", *, escape: bool = True, header: bool = True
    ) -> PredictionWriter:
        return PredictionWriter(
            file,
            id_columns=self.ids,
            split_id=self.split_id,
            label_column=self.label,
            future=self.future,
            intervals=self.wanted.level is not None,
            quantiles=self.wanted.quantiles,
            total=self.total,
            escape=escape,
            kind=kind,
            header=header,
        )


def id_columns(schema: Schema | None, name: str | None) -> tuple[tuple[str, ...], SplitId]:
    """Their names, and what gives an id's cell for each. `name` is that of any one of the series."""
    if name is not None and schema and schema.id_columns:
        return schema.id_columns, schema.split_id
    return () if name is None else ("id",), lambda id: (id,)


class Sink(Protocol):
    """Where answers go. A model is saved only after `secure` or `finish`, so that no answer is lost."""

    def write(self, answers: Sequence[Answer]) -> None: ...

    def secure(self) -> bool:
        """Make what was written outlast a crash. False if that has to wait for `finish`."""

    def finish(self) -> None: ...


def write_answers(writer: PredictionWriter, answers: Sequence[Answer]) -> None:
    for ids, made in _in_order(answers):
        until = None if made.until is None else [made.until]
        writer.write(
            ids, made.times, made.actual, made.prediction, made.lower, made.upper, made.quantiles, until
        )


def _in_order(answers: Sequence[Answer]) -> Iterator[tuple[str | list[str] | None, Predictions]]:
    """The rows in the order of the input, in small pieces, each with its one id or an id for each row."""
    all_places = [each.places for each in answers if each.places is not None and len(each.places)]
    if len(all_places) < len(answers) or all(a[-1] <= b[0] for a, b in pairwise(all_places)):
        for name, _, made, *_ in answers:
            for start in range(0, len(made.prediction), PIECE_ROWS):
                yield name, made[start : start + PIECE_ROWS]
        return
    size = max(PIECE_ROWS, PIECE_ROWS_FOR_A_SERIES * len(answers))
    edges = np.append(np.sort(np.concatenate(all_places))[::size], np.iinfo(np.int64).max)
    cuts = [places.searchsorted(edges) for places in all_places]
    for piece in range(len(edges) - 1):
        spans = (slice(cut[piece], cut[piece + 1]) for cut in cuts)
        parts = [
            (str(answer.name), answer.made[rows], places[rows])
            for answer, places, rows in zip(answers, all_places, spans, strict=True)
            if rows.start < rows.stop
        ]
        if parts:
            yield _interleaved(*zip(*parts, strict=True))


def _interleaved(
    names: Sequence[str], made: Sequence[Predictions], places: Sequence[Ints]
) -> tuple[list[str], Predictions]:
    order = np.argsort(np.concatenate(places), kind="stable")

    def texts(columns: Iterator[list[str]]) -> list[str]:
        return np.array(list(chain.from_iterable(columns)), object)[order].tolist()

    def numbers(columns: list[Floats]) -> Floats:
        return np.concatenate(columns)[order]

    columns = ("actual", "prediction", "naive", "lower", "upper")
    merged = Predictions(
        **{column: numbers([getattr(each, column) for each in made]) for column in columns},  # type: ignore[arg-type]
        _labels=texts(each.times for each in made).__getitem__,
        quantiles={share: numbers([each.quantiles[share] for each in made]) for share in made[0].quantiles},
    )
    return texts([name] * len(rows) for name, rows in zip(names, places, strict=True)), merged
