"""From a request and the training data to all the settings of a model."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from kaf_cli.arrays import LARGEST, Floats, Ints
from kaf_cli.errors import KafError, UsageError
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.select.auto import choose_members
from kaf_cli.forecast.select.smoothers import propose_smoothers
from kaf_cli.forecast.select.tuning import tune
from kaf_cli.forecast.settings import ModelSettings, SeriesSettings
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.models.base import Context, Traits
from kaf_cli.models.declared import MemberSettings
from kaf_cli.models.options import AUTO, MOST_LAGS
from kaf_cli.series.panel import Panel

SPARE_VALUES = 3  # past the first window: the fewest from which errors can be told


class TooShortError(KafError):
    """A series has too few values for the lags asked for."""


class NoSeasonError(KafError):
    """A filter needs a season, and the series shows none."""


def choose(
    request: Request, panel: Panel, traits: Sequence[Traits], context: Context, steps: Ints
) -> list[ModelSettings]:
    """From the last of so many steps of each series, as its members would see them. What is given stays."""
    given = SeriesSettings(**{each.name: getattr(request, each.name) for each in fields(SeriesSettings)})
    chosen: Sequence[tuple[tuple[int, ...] | None, Sequence[MemberSettings]]]
    if request.members:
        chosen = [
            (
                request.season,
                [
                    _complete(_seasoned(member, request, own), panel.series(series), own)
                    for member in request.members
                ],
            )
            for series, own in enumerate(traits)
        ]
    elif request.algo == AUTO:
        members = choose_members(given, panel, traits, context, steps)
        chosen = [(own.seasons, each) for own, each in zip(traits, members, strict=True)]
    elif request.filter is None:
        chosen = [(each.season, [each]) for each in propose_smoothers(panel, traits, request.algo)]
    else:
        chosen = [
            _named(request, request.filter, panel.series(series), own) for series, own in enumerate(traits)
        ]
    return [
        ModelSettings(members=tuple(each), **vars(replace(given, season=season))) for season, each in chosen
    ]


def _named(
    request: Request, given: FilterSettings, rows: Panel, traits: Traits
) -> tuple[tuple[int, ...] | None, list[MemberSettings]]:
    """The seasons and the one member of a model that has a filter's name."""
    seasons = traits.seasons if request.auto_season else request.season
    try:
        named = _choose_filter(replace(given, season=seasons), request, rows, traits)
    except TooShortError:
        if given.raw:
            raise
        if given.algo == "naive" and given.base == "last":  # it needs no window
            return seasons, [replace(given, window=1, season=None, lags=None).completed()]
        return seasons, [*propose_smoothers(rows, [traits])]
    return named.season, [named]


def _seasoned(member: MemberSettings, request: Request, traits: Traits) -> MemberSettings:
    """A member follows the season that is given beside it, unless its own periods already do."""
    if not request.season:
        return member
    if isinstance(member, FilterSettings):
        is_open = member.tuned and not (member.season or member.lags or member.inputs)
        return replace(member, season=request.season) if is_open else member
    field, _ = member.declarations().get("season", (None, None))
    if field is None or any(own % each == 0 for own in getattr(member, field) for each in request.season):
        return member
    # A report may list a season that was too weak to follow.
    followed = tuple(each for each in request.season if each in traits.periods)
    return replace(member, **{field: followed}) if followed else member  # type: ignore[arg-type]


def _complete(member: MemberSettings, rows: Panel, traits: Traits) -> MemberSettings:
    return (
        _choose_filter(member, SeriesSettings(), rows, traits)
        if isinstance(member, FilterSettings)
        else member
    )


def require_moderate(table: Floats) -> None:
    if (largest := np.fmax.reduce(np.abs(table), axis=None, initial=0)) > LARGEST:
        raise KafError(
            f"A value of size {largest:g} is past the limit of {LARGEST:g}. Rescale it, or see --sentinels."
        )


def _choose_filter(
    given: FilterSettings, common: SeriesSettings, rows: Panel, traits: Traits
) -> FilterSettings:
    _require_fit(given, rows)
    if given.algo == "seasonal-naive":
        given = replace(given, season=(given.season or traits.seasons or traits.calendar_periods)[:1])
        if not given.season:
            raise NoSeasonError("seasonal-naive found no season in the series. Give one, as in --season 12.")
        _require_fit(given, rows)
    return (tune(given, rows, common.limits, common.horizon or 1) if given.tuned else given).completed()


def require_usable(request: Request, rows: Panel, censored: bool) -> None:
    if not rows.value_counts.all():
        raise TooShortError("The series has no values.")
    require_moderate(rows.table)
    if censored and request.filter and request.filter.raw:
        raise UsageError("--raw filters take the values as they are, so drop --censored.")
    if rows.exogs * request.window > MOST_LAGS:
        raise UsageError(f"--window times the number of --exog columns must be at most {MOST_LAGS:,}.")
    sizes = np.fmax.reduceat(np.abs(rows.values), rows.offsets[:-1])
    if ((sizes > 0) & (sizes < 1 / LARGEST)).any():
        raise KafError(f"All values are smaller than {1 / LARGEST:g}. Rescale them.")


def _require_fit(given: FilterSettings, rows: Panel) -> None:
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


def _require_values(rows: Panel, needed: int, option: str) -> None:
    if (count := int(rows.value_counts[0])) < needed:
        raise TooShortError(
            f"The series is too short: {needed:,} values are needed to train on, and {count:,} found. "
            f"Give more data or a smaller {option}."
        )
