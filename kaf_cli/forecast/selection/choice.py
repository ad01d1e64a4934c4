"""From a request and the training data to all the settings of a model."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from kaf_cli.arrays import LARGEST, Floats
from kaf_cli.errors import KafError, UsageError
from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.cleaning import screen_for
from kaf_cli.forecast.declared import MemberSettings
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.filter_settings import FilterSettings
from kaf_cli.forecast.members.smoothers_proposal import propose_smoother
from kaf_cli.forecast.options import AUTO, MOST_LAGS, NO_FUTURE_EXOG
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.selection.auto import choose_members
from kaf_cli.forecast.selection.profile import without_gaps
from kaf_cli.forecast.selection.seasons import find_seasons
from kaf_cli.forecast.selection.tuning import tune
from kaf_cli.forecast.settings import ModelSettings, SeriesSettings

FEWEST_FOR_SEASONS, ROWS_FOR_SEASONS = 8, 20_000
SPARE_VALUES = 3  # past the first window: the fewest from which errors can be told


class TooShortError(KafError):
    """A series has too few values for the lags asked for."""


class NoSeasonError(KafError):
    """A filter needs a season, and the series shows none."""


def choose(request: Request, rows: Rows, context: Context) -> ModelSettings:
    """A setting that is given stays as it is. The rows have had their calendar effects taken out."""
    seasons = request.season
    if seasons is None and not request.members and (request.auto_season or not request.filter):
        seasons = seasons_of(rows, context)
    given = SeriesSettings(**{each.name: getattr(request, each.name) for each in fields(SeriesSettings)})
    given = replace(given, season=seasons)
    if (not request.filter or request.filter.tuned) and (screen := screen_for(seasons, context)):
        rows = rows.with_values(screen.run(rows.values))

    # The calendar's periods are tried unless the user has said what the seasons are.
    calendar = context.periods if request.season is None else ()
    members: tuple[MemberSettings, ...]
    if request.members:
        members = tuple(_complete(member, rows, context) for member in request.members)
    elif request.algo == AUTO:
        members = choose_members(given, rows, context, calendar)
    elif request.filter is None:
        members = (smoother := propose_smoother(rows.values, seasons or (), calendar, request.algo),)
        given = replace(given, season=smoother.season)
    else:
        try:
            members = (
                named := _choose_filter(replace(request.filter, season=seasons), given, rows, context),
            )
            given = replace(given, season=named.season)
        except TooShortError:
            if request.filter.raw:
                raise
            members = (_stand_in(request.filter, rows, seasons or (), calendar),)
    return ModelSettings(members=members, **vars(given))


def _stand_in(
    given: FilterSettings, rows: Rows, seasons: Sequence[int], calendar: Sequence[int]
) -> MemberSettings:
    """For a filter whose window the series can't fill yet. The naive forecast needs no window."""
    if given.algo == "naive" and given.base == "last":
        return replace(given, window=1, season=None, lags=None).completed()
    return propose_smoother(rows.values, seasons, calendar)


def _complete(member: MemberSettings, rows: Rows, context: Context) -> MemberSettings:
    if isinstance(member, FilterSettings):
        return _choose_filter(member, SeriesSettings(), rows, context)
    return member


def seasons_of(rows: Rows, context: Context) -> tuple[int, ...]:
    if rows.count < FEWEST_FOR_SEASONS:
        return ()
    return tuple(find_seasons(without_gaps(rows.recent(ROWS_FOR_SEASONS).values), context.periods))


def require_moderate(table: Floats) -> None:
    if (largest := np.fmax.reduce(np.abs(table), axis=None, initial=0)) > LARGEST:
        raise KafError(
            f"A value of size {largest:g} is past the limit of {LARGEST:g}. Rescale it, or see --sentinels."
        )


def _choose_filter(
    given: FilterSettings, common: SeriesSettings, rows: Rows, context: Context
) -> FilterSettings:
    _require_fit(given, rows)
    if given.algo == "seasonal-naive":
        given = replace(given, season=(given.season or seasons_of(rows, context) or context.periods)[:1])
        if not given.season:
            raise NoSeasonError("seasonal-naive found no season in the series. Give one, as in --season 12.")
        _require_fit(given, rows)
    return (tune(given, rows, common.limits, common.horizon or 1) if given.tuned else given).completed()


def require_usable(request: Request, rows: Rows) -> None:
    if not rows.count:
        raise TooShortError("The series has no values.")
    require_moderate(rows.table)
    if rows.exogs and (request.horizon or 1) > 1:
        raise UsageError(NO_FUTURE_EXOG)
    if rows.exogs * request.window > MOST_LAGS:
        raise UsageError(f"--window times the number of --exog columns must be at most {MOST_LAGS:,}.")
    if 0 < np.fmax.reduce(np.abs(rows.values), initial=0) < 1 / LARGEST:
        raise KafError(f"All values are smaller than {1 / LARGEST:g}. Rescale them.")


def _require_fit(given: FilterSettings, rows: Rows) -> None:
    for option, columns, centres, scales in (
        ("exog", rows.exogs, given.exog_centre, given.exog_scale),
        ("known", rows.known.shape[1], given.known_centre, given.known_scale),
    ):
        for name, numbers in (("centre", centres), ("scale", scales)):
            if numbers is not None and len(numbers) != columns:
                raise UsageError(
                    f"--{option}-{name} needs one number for each of the {columns} --{option} columns."
                )
    reach = max(given.seen_lags)
    option = "--season" if reach > given.window and not given.lags else "--window"
    _require_values(rows, reach + (1 if given.raw else SPARE_VALUES), option)


def _require_values(rows: Rows, needed: int, option: str) -> None:
    if rows.count < needed:
        raise TooShortError(
            f"The series is too short: {needed:,} values are needed to train on, and {rows.count:,} found. "
            f"Give more data or a smaller {option}."
        )
