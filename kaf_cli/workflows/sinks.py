"""Predictions on their way from a workflow to whoever asked for them."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, pairwise
from typing import BinaryIO, Literal, NamedTuple, Protocol, Self

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.forecast.predictions import Predictions, Wanted
from kaf_cli.io.schema import Schema
from kaf_cli.io.writer import PredictionWriter

SplitId = Callable[[str], Sequence[str]]
Kind = Literal["csv", "json", "parquet"]

PIECE_ROWS, PIECE_ROWS_FOR_A_SERIES = 1 << 14, 32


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


class _Piece(NamedTuple):
    """Some rows of one answer."""

    name: str | None
    made: Predictions


def write_answers(writer: PredictionWriter, answers: Sequence[Answer]) -> None:
    """The rows in the order of the input."""
    all_places = [each.places for each in answers if each.places is not None and len(each.places)]
    if len(all_places) < len(answers) or all(a[-1] <= b[0] for a, b in pairwise(all_places)):
        write_in_turn(writer, answers)
        return
    size = max(PIECE_ROWS, PIECE_ROWS_FOR_A_SERIES * len(answers))
    edges = np.append(np.sort(np.concatenate(all_places))[::size], np.iinfo(np.int64).max)
    cuts = np.array([places.searchsorted(edges) for places in all_places])
    for starts, stops in pairwise(cuts.T):
        spans = {each: slice(starts[each], stops[each]) for each in np.flatnonzero(starts < stops).tolist()}
        if pieces := [_piece(answers[each], rows) for each, rows in spans.items()]:
            places = np.concatenate([all_places[each][rows] for each, rows in spans.items()])
            _write(writer, pieces, np.argsort(places, kind="stable"))


def write_in_turn(writer: PredictionWriter, answers: Iterable[Answer]) -> None:
    """One answer after another. Long ones are written in pieces, and short ones together."""
    pieces, rows = list[_Piece](), 0
    for answer in answers:
        for start in range(0, len(answer.made.prediction), PIECE_ROWS):
            pieces.append(_piece(answer, slice(start, start + PIECE_ROWS)))
            if (rows := rows + len(pieces[-1].made.prediction)) >= PIECE_ROWS:
                _write(writer, pieces)
                pieces, rows = [], 0
    if pieces:
        _write(writer, pieces)


def _piece(answer: Answer, rows: slice) -> _Piece:
    is_whole = not rows.start and rows.stop >= len(answer.made.prediction)
    return _Piece(answer.name, answer.made if is_whole else answer.made[rows])


def _write(writer: PredictionWriter, pieces: Sequence[_Piece], order: Ints | None = None) -> None:
    names, made = zip(*pieces, strict=True)

    def texts(columns: Iterable[list[str]]) -> list[str]:
        cells = list(chain.from_iterable(columns))
        return cells if order is None else np.array(cells, object)[order].tolist()

    def numbers(columns: list[Floats]) -> Floats:
        cells = columns[0] if len(columns) == 1 else np.concatenate(columns)
        return cells if order is None else cells[order]

    writer.write(
        names[0]
        if len(set(names)) == 1
        else texts([str(name)] * len(own.prediction) for name, own in pieces),
        texts(each.times for each in made),
        numbers([each.actual for each in made]),
        numbers([each.prediction for each in made]),
        numbers([each.lower for each in made]),
        numbers([each.upper for each in made]),
        {share: numbers([each.quantiles[share] for each in made]) for share in made[0].quantiles},
        None if made[0].until is None else [each.until for each in made],
    )
