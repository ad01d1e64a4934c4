"""The shape of the year that siblings share: all of a file's series, and those that agree in an id column."""

from collections.abc import Sequence
from hashlib import blake2b
from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import TINY, Flags, Floats, Ints, mean_of_known, without_gaps, zero_for_nan
from kaf_cli.models.base import MOST_GROUPS, Traits
from kaf_cli.numerics.slopes import centred_trend
from kaf_cli.series.days import DAY, YEAR
from kaf_cli.series.panel import Panel

SHORTEST_BIN, MOST_BINS = 7 * DAY, 520
FEWEST_BINS = 3.9  # in a year
LEAST_YEARS = 1.9  # a pattern is a season once it has repeated
FARTHEST, LEAST_FACTOR = 8.0, 0.05  # of a bin's value from its trend
ROUNDS = 2  # through the id columns, since their groups overlap


class Siblings(NamedTuple):
    """A series' shape is the sum of those of its groups. A date's shape comes from the other years alone."""

    origin: float = 0.0  # the middle of the first bin, on the clock
    width: float = YEAR  # of a bin, in seconds
    keys: Floats = np.zeros(0)  # of the groups, in order
    shapes: Floats = np.zeros((1, 1))  # by group and bin, up to a year ahead; last a row of 0, for no group

    @classmethod
    def of(cls, rows: Panel, traits: Sequence[Traits], units: Floats) -> Self:
        """A unit of 0 means that a series' shape is a factor."""
        steps = [each.step_seconds for each in traits if each.step_seconds]
        width, dated = (
            max(float(np.median(steps or [YEAR])), SHORTEST_BIN),
            ~np.isnan(rows.clock + rows.values),
        )
        if YEAR / width < FEWEST_BINS or not dated.any():
            return cls()
        last = rows.clock[dated].max() - (width - min(*steps, width)) / 2
        bins = min(round((last - rows.clock[dated].min()) / width) + 1, MOST_BINS)
        if bins * width < LEAST_YEARS * YEAR:
            return cls()
        origin = last - (bins - 1) * width
        departures = _departures(_binned(rows, origin, width, bins), round(YEAR / width), units)
        keys, paths = _by_group(departures, np.array([keys_of(each) for each in traits]))
        if not len(keys):
            return cls()
        shapes = _from_other_years(paths, YEAR / width)
        return cls(float(origin), width, keys, np.vstack([shapes, 0 * shapes[0]]))

    def rows_of(self, traits: Sequence[Traits]) -> Ints:
        """For each series, the rows of its groups in `shapes`."""
        if not len(self.keys):
            return np.full((len(traits), 1 + MOST_GROUPS), -1)
        keys = np.array([keys_of(each) for each in traits])
        places = self.keys.searchsorted(keys)
        return np.where(np.append(self.keys, np.nan)[places] == keys, places, -1)

    def at(self, groups: Ints, panel: Panel, *, as_logs: Flags) -> Floats:
        """The shape at each row. Outside the bins it is that of the nearest year inside."""
        if not len(self.keys):
            return np.zeros(panel.rows)
        last, year = self.shapes.shape[1] - 1, YEAR / self.width
        places = zero_for_nan((panel.clock - self.origin) / self.width)
        places -= np.round(year * np.ceil(np.maximum(places - last - 0.5, 0) / year))
        places += np.round(year * np.ceil(np.maximum(-0.5 - places, 0) / year))
        places = np.clip(places.round() if self.width > SHORTEST_BIN else places, 0, last)
        below = np.minimum(places.astype(np.int64), last - 1)
        shapes, share = np.zeros(panel.rows), places - below
        for column in groups.T[(groups >= 0).any(axis=0)]:
            own = panel.spread(column)
            shapes += (1 - share) * self.shapes[own, below] + share * self.shapes[own, below + 1]
        shapes[np.isnan(panel.clock)] = 0
        return np.where(panel.spread(as_logs), np.log(np.maximum(1 + shapes, LEAST_FACTOR)), shapes)


def keys_of(traits: Traits) -> list[float]:
    """0 for the whole file, and then a number for its cell in each id column, or −1."""
    digests = (
        blake2b(f"{place}/{cell}".encode(errors="replace"), digest_size=6)
        for place, cell in enumerate(traits.groups)
    )
    keys = [0.0, *(float(int.from_bytes(each.digest())) for each in digests)]
    return keys + [-1.0] * (MOST_GROUPS - len(traits.groups))


def _binned(rows: Panel, origin: float, width: float, bins: int) -> Floats:
    """The mean value by series and bin. A bin that lacks much of its week would show its weekdays."""
    places = np.round((rows.clock - origin) / width)
    used = (places >= 0) & (places < bins) & ~np.isnan(rows.values)
    cells = rows.owners[used] * bins + places[used].astype(np.int64)
    sums, counts = (
        np.bincount(cells, each, rows.count * bins).reshape(-1, bins) for each in (rows.values[used], None)
    )
    return sums / np.where((counts > 0) & (counts >= 0.7 * counts.max(axis=1, keepdims=True)), counts, np.nan)


def _departures(table: Floats, year: int, units: Floats) -> Floats:
    """From each series' trend, as shares of that or in its unit. A series of under a year has none."""
    found = np.full(table.shape, np.nan)
    for values, own, unit in zip(table, found, units.tolist(), strict=True):
        present = np.flatnonzero(~np.isnan(values))
        if len(present) > year + 1:
            span = slice(present[0], present[-1] + 1)
            (trend,) = centred_trend(without_gaps(values[span])[None], year)
            own[span] = (values[span] - trend) / (unit or np.where(trend > 0, trend, np.nan))
    return np.clip(found, -FARTHEST, FARTHEST)


def _by_group(departures: Floats, keys: Floats) -> tuple[Floats, Floats]:
    """The groups that have a path of their own, and those paths. Each explains what the others leave."""
    rest, paths = departures.copy(), dict[float, Floats]()
    columns = [each for each in keys.T[1:] if (each >= 0).any()]
    for column in [keys[:, 0], *columns * ROUNDS]:
        order = np.argsort(column, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(column[order])) + 1):
            if (key := float(column[members[0]])) >= 0 and len(members) > 1:
                own = rest[members] + paths.get(key, 0)
                paths[key] = _shrunk_mean(own)
                rest[members] = own - paths[key]
    kept = sorted(key for key, path in paths.items() if path.any())
    return np.array(kept), np.array([paths[key] for key in kept])


def _shrunk_mean(members: Floats) -> Floats:
    """By its noise, so that the mean of unrelated series comes to nothing."""
    means, counts = mean_of_known(members), (~np.isnan(members)).sum(axis=0)
    if not (shared := counts > 1).any():
        return np.zeros(len(means))
    noise = np.nansum((members - means) ** 2) / (counts[shared] - 1).sum() / np.maximum(counts, 1)
    signal = max(np.average((means**2 - noise)[shared], weights=counts[shared]), 0)
    return zero_for_nan(means) * signal / (signal + noise + TINY)


def _from_other_years(paths: Floats, year: float) -> Floats:
    """So that the training rows show how well one year foretells another."""
    bins = paths.shape[1]
    places, sums, totals = np.arange(bins + round(year) + 1), 0.0, TINY
    for years in range(1, int(bins / year) + 2):
        for others in (places - round(years * year), places + round(years * year)):
            weights = (others >= 0) & (others < bins)
            sums, totals = sums + weights * paths[:, np.clip(others, 0, bins - 1)], totals + weights
    return np.asarray(sums / totals)
