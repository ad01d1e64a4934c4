"""The members of `auto`: a few simple, linear and kernel filters that did well on the training data."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.base import DivergedError
from kaf_cli.filters.settings import Settings
from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.embedding import lags_of
from kaf_cli.forecast.fence import Limits
from kaf_cli.forecast.predictor import Predictor
from kaf_cli.forecast.profile import Profile
from kaf_cli.forecast.tuning import CLIP, ROWS, best_shape, recent_rows

LONG = 25  # lags: a day of hours, or two years of months
FEWEST_FOR_LINEAR, FEWEST_FOR_SM_KAP, FEWEST_FOR_KERNELS = 24, 60, 200  # values
BEST_NEAR, BEST_FAR, BEST_KERNELS = 3, 3, 2  # how many members each ranking gives

LINEAR_GRID = ((1.0, 30), (0.998, 0.3), (0.985, 10))  # forgetting, and ε over the squared change
KERNEL_GRID = ((0.7, 0.03), (0.35, 0.03), (0.7, 1.0), (2.8, 0.001))  # bandwidth over the spread, and ridge


class Candidate(NamedTuple):
    settings: Settings
    near: float  # the size of its errors one step ahead,
    far: float  # and over many steps


def choose_members(given: Settings, rows: Floats, limits: Limits) -> list[Settings]:
    """The members' settings, each with its weight in a forecast of many steps."""
    audition = Audition(given, rows, limits)
    naive, *others = audition.hear(audition.simple())
    linear = others + audition.hear(audition.linear())
    chosen = [naive, *_best(linear, BEST_NEAR, "near"), *_best(linear, BEST_FAR, "far")]
    if audition.count >= FEWEST_FOR_SM_KAP:
        chosen += audition.hear(audition.sm_kaps())
    if audition.count >= FEWEST_FOR_KERNELS:
        chosen += audition.kernels(root=chosen[1].settings.get("root", 1))

    members = [candidate for place, candidate in enumerate(chosen) if candidate not in chosen[:place]]
    weights = np.array([min(member.far for member in members) / member.far for member in members]) ** 2
    shares = np.round(weights / weights.sum(), 4).tolist()
    return [member.settings | {"weight": share} for member, share in zip(members, shares, strict=True)]


def _best(candidates: Iterable[Candidate], count: int, by: str) -> list[Candidate]:
    """The best few that differ in what they see, since a blend gains nothing from twins."""
    best: dict[object, Candidate] = {}
    for candidate in sorted(candidates, key=lambda candidate: getattr(candidate, by)):
        settings = candidate.settings
        best.setdefault((*lags_of(settings), settings.get("inputs") or settings["base"]), candidate)
    return list(best.values())[:count]


def lag_sets(window: int, seasons: list[int], count: int) -> dict[str, list[int]]:
    """The choices of past steps, from the few last to several seasons, that this many values can fit."""
    sets: dict[str, Iterable[int]] = {"few": range(1, min(window, 3) + 1), "window": range(1, window + 1)}
    if count > 6 * LONG:
        sets["long"] = range(1, max(LONG, window) + 1)
    if count > 24 * LONG:
        sets["longer"] = range(1, 2 * LONG + 1)
    if seasons:
        short, long = min(seasons), max(seasons)
        sets["seasons"] = {1, 2, 3} | _around(seasons, -1, 0, 1)
        sets["cycles"] = {*sets["window"]} | _around([*seasons, 2 * short, 3 * short], -1, 0, 1)
        sets["many cycles"] = {1, 2} | _around([*range(short, 8 * short, short), long, 2 * long], 0, 1)
        if short <= 60:
            sets["whole cycle"] = {*range(1, short + 3)} | _around([*seasons, 2 * short], -1, 0, 1)
    return {name: sorted(lag for lag in lags if lag <= 0.45 * count) for name, lags in sets.items()}


def _around(periods: list[int], *shifts: int) -> set[int]:
    return {period + shift for period in periods for shift in shifts}


class Audition:
    """Proposes members, and measures each on the end of the training data."""

    def __init__(self, given: Settings, rows: Floats, limits: Limits) -> None:
        self.given, longest = given, max(given["season"], default=0)
        rows = recent_rows(rows, ROWS + 2 * longest)
        self.count = int((~np.isnan(rows[:, -1])).sum())
        self.seasons = sorted(period for period in given["season"] if period + 3 <= len(rows))
        self.lags = lag_sets(given["window"], self.seasons, len(rows))
        self.profile = Profile(rows)
        # Whatever the horizon trained for, a user may ask for a season ahead.
        horizon = max(given.get("horizon", 1), min(max([12, *self.seasons[:1]]), 48))
        self.backtest = Backtest(rows, limits, horizon, origins=min(24, 4 + self.count // 12))
        self.one_step = Backtest(rows, limits)
        self.naive = self.backtest.errors(Predictor(next(self.simple()), self.profile.exogs))

    def hear(self, proposals: Iterable[Settings]) -> list[Candidate]:
        candidates, scored = [], self.backtest.scored
        for settings in proposals:
            try:
                errors = self.backtest.errors(Predictor(settings, self.profile.exogs))
            except DivergedError:
                continue
            # Until its lags are in, a member does no better and no worse than the naive forecast.
            near, far = (
                np.where(np.isnan(own), naive, own) for own, naive in zip(errors, self.naive, strict=True)
            )
            sizes = (
                self.backtest.size(near[scored]),
                self.backtest.size(far),
                self.backtest.size(self.naive.near),
            )
            # Ratios of a few digits, so that neither the data's scale nor rounding breaks a tie.
            candidates.append(
                Candidate(settings, *(float(f"{min(size / sizes[2], 1e30):.4g}") for size in sizes[:2]))
            )
        return candidates

    def simple(self) -> Iterator[Settings]:
        naive = {"algo": "naive", "window": self.given["window"], "base": "last"}
        yield naive
        yield naive | {"base": "mean"}
        if drift := self.profile.scaling({"season": self.seasons})["drift"]:
            yield naive | {"drift": drift}
        for period in self.seasons:
            seasonal = naive | {"algo": "seasonal-naive", "season": [period]}
            yield seasonal | {"base": "season", "drift": drift}
            yield seasonal | {"base": "season+last"}

    def linear(self) -> Iterator[Settings]:
        if self.count < FEWEST_FOR_LINEAR:
            return
        lowest = self.profile.values.min()
        roots = [1] if lowest < 0 else [1, 2 if lowest == 0 else 4]
        shapes = list(
            product(dict.fromkeys(map(tuple, self.lags.values())), ("differences", "levels"), ["last"])
        )
        if self.seasons and self.seasons[0] + 1 in self.lags["seasons"]:
            shapes += [
                (tuple(self.lags[name]), "differences", "season+last") for name in ("seasons", "many cycles")
            ]
        for root, (lags, inputs, base) in product(roots, shapes):
            settings = self._seeing("rls", list(lags), inputs=inputs, base=base, root=root)
            change = self.profile.sizes(settings).change
            for forgetting, ridge in LINEAR_GRID:
                yield settings | {"forgetting": forgetting, "epsilon": ridge * change**2}

    def sm_kaps(self) -> Iterator[Settings]:
        for lags in dict.fromkeys(tuple(self.lags[name]) for name in ("window", "long") if name in self.lags):
            given = {"algo": "sm-kap", "window": self.given["window"], "lags": list(lags)}
            yield best_shape(
                given | {"budget": self.given.get("budget", 500)}, self.profile, self.one_step
            ).chosen()

    def kernels(self, root: int) -> list[Candidate]:
        """One setting ranks the lags, and only the best lags try the others."""
        lags = dict.fromkeys(
            tuple(self.lags[name]) for name in ("window", "long", "cycles") if name in self.lags
        )
        shapes = [
            self._seeing("rbf-rls", list(each), inputs=inputs, base="last", root=root)
            for each, inputs in product(lags, ("levels", "differences"))
        ]
        heard = _best(
            self.hear(self._kernel(shape, *KERNEL_GRID[0]) for shape in shapes), BEST_KERNELS, "near"
        )
        heard += self.hear(
            [self._kernel(first.settings, *point) for first in heard for point in KERNEL_GRID[1:]]
        )
        return _best(heard, BEST_KERNELS, "near")

    def _kernel(self, shape: Settings, width: float, ridge: float) -> Settings:
        sizes = self.profile.sizes(shape)
        return shape | {
            "budget": min(self.given.get("budget", 100), 100),
            "bandwidth": width * sizes.variance**0.5,
            "epsilon": 3 * sizes.change**2,
            "ridge": ridge,
        }

    def _seeing(self, algo: str, lags: list[int], **shape: object) -> Settings:
        settings = {"algo": algo, "window": self.given["window"], "lags": lags, "clip": CLIP, **shape}
        seasonal = {"season": self.seasons[:1]}
        return (
            settings
            | self.profile.scaling(settings | seasonal)
            | (seasonal if shape["base"] != "last" else {})
        )
