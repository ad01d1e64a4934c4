"""A timeline that is taken through files and streams as a model's is, and records what it is given."""

import json

import pandas as pd

from kaf_cli.series.timeline import Timeline


def reloaded(timeline):
    return Timeline.from_json(json.loads(json.dumps(timeline.to_json(), allow_nan=False)))


def after(series):
    timeline = Timeline.start(series)
    timeline.advance(series)
    return reloaded(timeline)


def days(*arguments, **keywords):
    return pd.date_range(*arguments, **keywords).strftime("%Y-%m-%d").tolist()


def hours(*arguments, freq="h", **keywords):
    return [time.isoformat() for time in pd.date_range(*arguments, freq=freq, **keywords)]


def numbered(times):
    return [(time, n) for n, time in enumerate(times, 1)]


class Follower:
    """It is saved and opened again after each input."""

    def __init__(self, series, files, streams):
        self.timeline, self._files, self._streams = Timeline.start(series), files, streams
        self.labels, self.values, self.steps, self.warnings = [], [], [], list(series.warnings)
        self._take(series)
        self.timeline = reloaded(self.timeline)

    def file(self, rows):
        (series,) = self._files(rows).series
        self.warnings += series.warnings
        self._admit(series, stream=False)
        self.timeline = reloaded(self.timeline)
        return self

    def stream(self, rows, chunk=4096, saved=True):
        callbacks = {
            "on_bad_line": self.warnings.append,
            "on_note": len,
            "timeline_of": lambda id: self.timeline,
        }
        for batch in self._streams(rows, chunk, **callbacks):
            self._admit(batch.series[0], stream=True)
        if last := self.timeline.flush(saved=saved):
            self._take(last)
        self.timeline = reloaded(self.timeline)
        return self

    def _admit(self, series, stream):
        admitted = self.timeline.admit(series, stream=stream)
        self.warnings += admitted.warnings
        self._take(admitted.series)

    def _take(self, series):
        series = series[:-1] if series.ends_open else series
        steps = self.timeline.advance(series)
        self.labels += steps.labels()
        self.values += series.values.tolist()
        self.steps += steps.values.tolist()
