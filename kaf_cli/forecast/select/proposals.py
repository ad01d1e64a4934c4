"""The filters that `auto` tries on a series."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

from kaf_cli.filters.kernel_lms import SMKAP
from kaf_cli.filters.rls import RBFRLS
from kaf_cli.forecast.select.profile import Profile
from kaf_cli.forecast.select.tuning import CLIP
from kaf_cli.forecast.settings import SeriesSettings
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.numerics.slopes import steady_slope

LONG = 25  # lags: a day of hours, or two years of months
LINEAR_GRID = ((1.0, 30), (0.998, 0.3), (0.985, 10))  # forgetting, and ε over the squared change
INPUTS = ("differences", "levels")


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


class Proposals:
    """Settings in the units of one series."""

    def __init__(self, given: SeriesSettings, seasons: Sequence[int], profile: Profile) -> None:
        self.profile, self.window = profile, given.window
        self.budget = given.budget or SMKAP.usual_budget
        self.seasons = sorted(period for period in seasons if period + 3 <= len(profile.values))
        self.lags = lag_sets(self.window, self.seasons, len(profile.values))
        # It must not wait for exogenous columns, which may be empty.
        unused = (0.0,) * profile.exogs or None
        self.naive = FilterSettings(algo="naive", window=self.window, base="last", exog_scale=unused)

    def simple(self) -> Iterator[FilterSettings]:
        yield replace(self.naive, base="mean")
        if drift := steady_slope(self.profile.values, min(self.seasons, default=1)):
            yield replace(self.naive, drift=drift)
        for period in self.seasons:
            seasonal = replace(self.naive, algo="seasonal-naive", season=(period,))
            yield replace(seasonal, base="season", drift=drift)
            yield replace(seasonal, base="season+last")

    def linear(self) -> Iterator[FilterSettings]:
        lowest = self.profile.values.min()
        roots = [1] if lowest < 0 else [1, 2 if lowest == 0 else 4]
        shapes = list(product(self._lags_named(*self.lags), INPUTS, ["last"]))
        if self.seasons and self.seasons[0] + 1 in self.lags["seasons"]:
            shapes += product(self._lags_named("seasons", "many cycles"), ["differences"], ["season+last"])
        for root, shape in product(roots, shapes):
            settings = self._shaped("rls", *shape, root)
            change = self.profile.sizes(settings).change
            for forgetting, ridge in LINEAR_GRID:
                yield settings.with_parameters(forgetting=forgetting, epsilon=ridge * change**2)

    def quick(self) -> Iterator[FilterSettings]:
        """One filter for a cycle of no fixed length, and one for a nonlinear rule."""
        shape = self._shaped("rls", tuple(self.lags["few"]), "levels", "last", 1)
        sizes = self.profile.sizes(shape)
        yield shape.with_parameters(forgetting=1.0, epsilon=0.3 * sizes.change**2)
        yield self.kernel(replace(shape, algo="rbf-rls"), 0.7, 0.03).with_parameters(
            budget=min(self.budget, 24)
        )

    def untuned_sm_kaps(self) -> Iterator[FilterSettings]:
        for lags in self._lags_named("few", "window", "long", "seasons"):
            yield FilterSettings(
                algo="sm-kap", window=self.window, lags=lags, parameters={"budget": self.budget}
            )

    def kernel_shapes(self, root: int) -> Iterator[FilterSettings]:
        for lags, inputs in product(self._lags_named("window", "long", "cycles"), INPUTS):
            yield self._shaped("rbf-rls", lags, inputs, "last", root)

    def kernel(self, shape: FilterSettings, width: float, ridge: float) -> FilterSettings:
        sizes = self.profile.sizes(shape)
        return shape.with_parameters(
            budget=min(self.budget, RBFRLS.usual_budget),
            bandwidth=width * sizes.variance**0.5,
            epsilon=3 * sizes.change**2,
            ridge=ridge,
            forgetting=0.999,
        )

    def _lags_named(self, *names: str) -> list[tuple[int, ...]]:
        """Those of these sets that the series has, each once."""
        return list(dict.fromkeys(tuple(self.lags[name]) for name in names if name in self.lags))

    def _shaped(self, algo: str, lags: tuple[int, ...], inputs: str, base: str, root: int) -> FilterSettings:
        shape = FilterSettings(algo=algo, window=self.window, lags=lags, inputs=inputs, base=base, root=root)
        settings = self.profile.scaled(replace(shape, season=tuple(self.seasons[:1]), clip=CLIP))
        # With the last value as the base, the season served only to measure the drift.
        return replace(settings, season=None) if base == "last" else settings
