"""Whether the rows of a stream keep their time order, since a stream can't be sorted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kaf_cli.arrays import Flags, Floats
from kaf_cli.io.rows import Rows, time_rules
from kaf_cli.io.schema import Schema
from kaf_cli.series.clocks import settled
from kaf_cli.series.jumps import far_span
from kaf_cli.series.ticks import MINUTE, Tick, Ticks
from kaf_cli.series.timeline import Timeline
from kaf_cli.series.times import Times

_RECENT_ROWS = 256  # of each series, which is as far back as a replay is recognised


class StreamOrder:
    """`timeline_of` gives the timeline that a series' rows will go to, if it has one yet."""

    def __init__(self, schema: Schema, timeline_of: Callable[[str | None], Timeline | None]) -> None:
        self._rules, self._timeline_of = time_rules(schema), timeline_of
        self._tracks: dict[int, _Track] = {}

    def check(self, rows: Rows, ids: Sequence[str]) -> tuple[Rows, Flags, Flags]:
        """The rows read in their zone; which of them are late; and which repeat the last rows sent."""
        late, replayed = np.zeros((2, len(rows)), bool)
        if not rows.times:
            return rows, late, replayed
        read = []
        for code, places in rows.by_id():
            timeline = self._timeline_of(ids[code] if ids else None)
            track = self._tracks.get(code) or self._tracks.setdefault(code, _Track())
            times = self._read(rows.times[places], track, timeline)
            values = np.nan_to_num(rows.numbers[places, 0], nan=np.inf)
            late[places], replayed[places] = track.follow(times, values, timeline)
            read.append((places, times))
        like = next((times for _, times in read if times.offsets is not None), None)
        if like is None:
            return rows, late, replayed
        ticks, offsets = np.empty(len(rows), np.int64), np.zeros(len(rows), np.int16)
        for places, times in read:
            times = settled(times, None, like)
            ticks[places], offsets[places] = times.ticks, (times.local - times.ticks) // MINUTE
        return replace(rows, times=replace(like, ticks=ticks, offsets=offsets)), late, replayed

    def _read(self, times: Times, track: "_Track", timeline: Timeline | None) -> Times:
        before = track.last
        if before is None and timeline and timeline.is_comparable(times):
            before = timeline.last_time
        zone = self._rules.zone
        times = settled(times, zone, before, log=self._rules.merges, in_turn=True)
        track.last = times[np.array([-1])]
        return times


@dataclass
class _Track:
    """The latest rows of one series."""

    last: Times | None = None  # of the row that arrived last, in order or not
    ticks: Ticks = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
    replaying: int = 0  # how many of the latest rows a replay under way has still to repeat

    def follow(self, times: Times, values: Floats, timeline: Timeline | None) -> tuple[Flags, Flags]:
        late, replayed = np.zeros((2, len(times)), bool)
        ticks = np.append(self.ticks, times.ticks)
        if not self.replaying and (ticks[1:] >= ticks[:-1]).all():
            self.ticks, self.values = (
                ticks[-_RECENT_ROWS:].copy(),
                np.append(self.values, values)[-_RECENT_ROWS:].copy(),
            )
            return late, replayed
        recent = list(zip(self.ticks.tolist(), self.values.tolist(), strict=True))
        for place, row in enumerate(zip(times.ticks.tolist(), values.tolist(), strict=True)):
            if self.replaying and row == recent[-self.replaying]:
                replayed[place], self.replaying = True, self.replaying - 1
            elif not recent or row[0] >= recent[-1][0]:
                recent, self.replaying = [*recent[1 - _RECENT_ROWS :], row], 0
            elif row in recent:
                replayed[place], self.replaying = True, len(recent) - 1 - recent.index(row)
            elif _was_far(recent, row[0], times, timeline):
                recent[-1], self.replaying = row, 0
            else:
                late[place] = True
        self.ticks, self.values = (np.array(column) for column in zip(*recent, strict=True))
        return late, replayed


def _was_far(recent: list[tuple[Tick, float]], tick: Tick, times: Times, timeline: Timeline | None) -> bool:
    """Whether the latest row was a lone one far ahead, and this tick goes on from those before it."""
    before = recent[-2][0] if len(recent) > 1 else None
    if before is not None and tick < before:
        return False
    if timeline and timeline.calendar and timeline.is_comparable(times):
        if before is None:  # A first row that goes on from the model is not far, whatever follows it.
            before = tick if timeline.last_tick is None else max(tick, timeline.last_among(times).ticks[0])
        return bool(recent[-1][0] - before > timeline.far_span)
    return before is not None and recent[-1][0] - before > far_span(tick - before or before - recent[0][0])
