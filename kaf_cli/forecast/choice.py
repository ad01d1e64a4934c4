"""From the settings that a user gave, and the training data, to all the settings of a model."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import LARGEST, Floats
from kaf_cli.errors import KafError, UsageError
from kaf_cli.filters.registry import FILTERS
from kaf_cli.filters.settings import Settings, flag
from kaf_cli.forecast.auto import choose_members
from kaf_cli.forecast.embedding import lags_of
from kaf_cli.forecast.fence import Limits
from kaf_cli.forecast.options import AUTO, MOST_LAGS, NAIVE_BASES, SETTING_NAMES
from kaf_cli.forecast.profile import without_gaps
from kaf_cli.forecast.seasons import find_seasons
from kaf_cli.forecast.tuning import recent_rows, tune

ROWS_FOR_SEASONS = 20_000
SPARE_VALUES = 3  # past the first window: the fewest from which errors can be told

NO_FUTURE_EXOG = (
    "With --exog, a forecast past the next step needs those columns' future values. Give `kaf predict` a "
    "FILE whose last rows have them and an empty value, in place of --horizon."
)


class TooShortError(KafError):
    """A series has too few values for the lags asked for."""


class NoSeasonError(KafError):
    """A filter needs a season, and the series shows none."""


def choose(given: Settings, rows: Floats, calendar: Sequence[int] = ()) -> Settings:
    """`calendar` has the periods that the series' times suggest. A setting that is given stays as it is."""
    _require_fit(given, rows)
    algo, limits = given["algo"], Limits.of(given)
    if algo == "seasonal-naive":
        given = given | {"season": (given.get("season") or _seasons(rows, calendar) or [*calendar])[:1]}
        if not given["season"]:
            raise NoSeasonError("seasonal-naive found no season in the series. Give one, as in --season 12.")
        _require_fit(given, rows)

    if algo != AUTO:
        untuned = given.get("raw") or algo in NAIVE_BASES
        return whole(given if untuned else tune(given, rows, limits, given.get("horizon", 1)))
    if "members" in given:
        return whole(given | {"members": [choose(member, rows, calendar) for member in given["members"]]})
    if "season" not in given:
        given = given | {"season": _seasons(rows, calendar)}
    return whole(given | {"members": list(map(whole, choose_members(given, rows, limits)))})


def require_moderate(rows: Floats) -> None:
    if (largest := np.fmax.reduce(np.abs(rows), axis=None, initial=0)) > LARGEST:
        raise KafError(
            f"A value of size {largest:g} is past the limit of {LARGEST:g}. Rescale it, or see --sentinels."
        )


def _seasons(rows: Floats, calendar: Sequence[int]) -> list[int]:
    return find_seasons(without_gaps(recent_rows(rows, ROWS_FOR_SEASONS)[:, -1]), calendar)


def whole(settings: Settings) -> Settings:
    """With the filter's defaults written out, so that a model never depends on them, in a fixed order."""
    defaults = FILTERS[settings["algo"]].defaults if settings["algo"] != AUTO else {}
    merged = defaults | settings
    if merged.get("kernel") != "polynomial":
        merged.pop("degree", None)
    return {name: merged[name] for name in (*SETTING_NAMES, "weight") if merged.get(name) is not None}


def _require_fit(given: Settings, rows: Floats) -> None:
    require_moderate(rows)
    values, exogs = rows[:, -1], rows.shape[1] - 1
    if exogs and given.get("horizon", 1) > 1:
        raise UsageError(NO_FUTURE_EXOG)
    if exogs * given["window"] > MOST_LAGS:
        raise UsageError(f"--window times the number of --exog columns must be at most {MOST_LAGS:,}.")
    for name in ("exog_centre", "exog_scale"):
        if len(given.get(name, range(exogs))) != exogs:
            raise UsageError(f"{flag(name)} needs one number for each of the {exogs} --exog columns.")

    reach = given["window"] if given["algo"] == AUTO else max(lags_of(given))
    needed, found = reach + (1 if given.get("raw") else SPARE_VALUES), int((~np.isnan(values)).sum())
    if found < needed:
        option = "--season" if reach > given["window"] and "lags" not in given else "--window"
        raise TooShortError(
            f"The series is too short: {needed:,} values are needed to train on, and {found:,} found. "
            f"Give more data or a smaller {option}."
        )
    if 0 < np.fmax.reduce(np.abs(values)) < 1 / LARGEST:
        raise KafError(f"All values are smaller than {1 / LARGEST:g}. Rescale them.")
