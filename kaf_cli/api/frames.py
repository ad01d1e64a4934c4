"""Predictions as pandas frames."""

import io
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from kaf_cli.series.timeline import Timeline
from kaf_cli.workflows.sinks import Answer, Columns, write_answers

_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}")


class Gathered:
    """A sink that keeps its answers in memory, in the batches that they came in."""

    def __init__(self) -> None:
        self.batches: list[Sequence[Answer]] = []

    def write(self, answers: Sequence[Answer]) -> None:
        self.batches.append(answers)

    def secure(self) -> bool:
        return False

    def finish(self) -> None:
        pass


def as_frame(batches: Iterable[Sequence[Answer]], columns: Columns, timeline: Timeline) -> pd.DataFrame:
    """It is read from the very CSV that a command would print, so that the two can't differ.

    Ids stay text. `timeline` is that of any of the series, and tells dates from numbers.
    """
    file = io.BytesIO()
    writer = columns.writer(file, escape=False)
    for answers in batches:
        write_answers(writer, answers)
    writer.close()
    file.seek(0)
    times = [columns.label, *["until"] * columns.total]
    frame = pd.read_csv(file, dtype=str, keep_default_na=False)
    for name in frame.columns[len(columns.ids) + len(times) :]:
        frame[name] = np.array([float(cell or "nan") for cell in frame[name]])  # pandas' parser may round
    has_dates = timeline.last_time is not None and timeline.last_time.are_dates
    for name in times:
        frame[name] = _dates(frame[name], timeline.zone) if has_dates else pd.to_numeric(frame[name])
    return frame


def whole_number_ids(columns: Columns, ids: Iterable[str | None]) -> set[str]:
    """The id columns that hold only whole numbers, written as such: 7, but not 007."""
    cells = zip(*(columns.split_id(id) for id in ids if id is not None), strict=True)
    return {
        name for name, column in zip(columns.ids, cells, strict=False) if all(map(_WHOLE.fullmatch, column))
    }


def _dates(labels: pd.Series, zone: str | None) -> pd.Series:
    offsets = labels.str.extract(r"T.*(Z|[+-]\d\d:\d\d)$")[0].dropna().unique()
    if len(offsets) > 1 or (zone and len(offsets)):
        return pd.to_datetime(labels, format="ISO8601", utc=True).dt.tz_convert(zone or "UTC")
    return pd.to_datetime(labels, format="ISO8601")
