"""The options of a forecaster, and which of them each algo takes."""

from collections.abc import Mapping
from typing import Any

from kaf_cli.arrays import LARGEST
from kaf_cli.errors import UsageError
from kaf_cli.filters.registry import ALIASES, FILTERS
from kaf_cli.filters.settings import (
    FILTER_SETTINGS,
    Setting,
    Settings,
    flag,
    suggestion,
    table,
)

AUTO = "auto"
SMOOTHERS = ("ets", "theta")
ALGOS = (*FILTERS, *SMOOTHERS, AUTO)
WINDOW = 7
MOST_LAGS = 2000
LONGEST_LAG = 100_000
MOST_MEMBERS = 64
MOST_SEASONS = 10

LEVEL = Setting(
    "level",
    "Add intervals that hold this percentage of the values, such as 90.",
    low=1,
    high=99.9999,
    metavar="PERCENT",
)
NOISE_STD = Setting(
    "noise_std", "Set --bound to √5 times this standard deviation of the noise.", high=LARGEST
)
QUANTILES = Setting(
    "quantiles",
    "Add a column for each of these quantiles, such as 0.1,0.5,0.9. The 0.5 quantile is the median.",
    low=1e-6,
    high=1 - 1e-6,
    many=True,
)

SERIES_SETTINGS = table(
    Setting("window", f"How many of the last values a filter sees (default {WINDOW}).", int, 1, MOST_LAGS),
    Setting(
        "season",
        "The length of each season in steps, such as 24,168 for hourly data; or 'auto' or 'none'.",
        int,
        2,
        LONGEST_LAG,
        many=True,
    ),
    Setting("horizon", "How many steps ahead to forecast.", int, 1, 1_000_000, metavar="STEPS"),
    Setting(
        "min",
        "The lowest prediction allowed. It is 0 for a series that was never negative, except with --raw.",
        low=-LARGEST,
        high=LARGEST,
    ),
    Setting("max", "The highest prediction allowed.", low=-LARGEST, high=LARGEST),
)

EMBEDDING_SETTINGS = table(
    Setting(
        "lags",
        "Which past values the filter sees, such as 1,2,24, in place of --window and --season.",
        int,
        1,
        LONGEST_LAG,
        many=True,
    ),
    Setting(
        "inputs",
        "Give the filter the past values themselves, or their differences from the last value.",
        str,
        choices=("levels", "differences"),
    ),
    Setting(
        "base",
        "The simple forecast that the filter corrects.",
        str,
        choices=("last", "mean", "season", "season+last", "none"),
    ),
    Setting(
        "centre",
        "Subtract this number from the values before the filter sees them.",
        low=-LARGEST,
        high=LARGEST,
    ),
    Setting("drift", "Add this trend to the --base forecast at each step.", low=-LARGEST, high=LARGEST),
    Setting("root", "Work on the values' square root (2) or fourth root (4).", int, 1, 4),
    Setting(
        "clip",
        "Limit an outlier's effect: an error counts as at most this many times the recent mean error. "
        "0 turns it off.",
    ),
    Setting(
        "exog_centre",
        "Subtract these numbers from the --exog columns, one for each.",
        low=-LARGEST,
        high=LARGEST,
        many=True,
    ),
    Setting("exog_scale", "Multiply the --exog columns by these numbers, one for each.", many=True),
    Setting(
        "known_centre",
        "The same as --exog-centre, for the --known columns.",
        low=-LARGEST,
        high=LARGEST,
        many=True,
    ),
    Setting("known_scale", "The same as --exog-scale, for the --known columns.", many=True),
)

NO_FUTURE_KNOWN = (
    "This model was trained with --known, so a forecast needs those columns for the steps ahead. "
    "Give them in a file, with --future FILE."
)

NAIVE_BASES = {"naive": "last", "seasonal-naive": "season"}
_UNDONE_BY = {
    **dict.fromkeys(("bound", "noise_std"), ("bound", "noise_std", "bound_ratio")),
    **dict.fromkeys(("window", "season"), ("lags", "members")),
    "budget": ("members",),
}
_COMMON = ("algo", *SERIES_SETTINGS, "holidays", "weekend", "no_pool")
SETTING_NAMES = (*_COMMON, "raw", *EMBEDDING_SETTINGS, *FILTER_SETTINGS, "noise_std", "members")


def algo_named(word: object) -> str:
    """A filter's own name, from any spelling of it.

    >>> algo_named("SM_KAPA")
    'sm-kap'
    """
    name = str(word).strip().lower().replace("_", "-")
    if (name := ALIASES.get(name, name)) not in ALGOS:
        raise UsageError(f"There is no filter {word}.{suggestion(name, ALGOS)} `kaf algos` lists them.")
    return name


def own_settings(algo: str) -> tuple[str, ...]:
    """The settings that this filter has and some others lack."""
    if algo == AUTO:
        return ("budget", "members")
    names = tuple(FILTERS[algo].defaults) if algo in FILTERS else ()
    return (*names, "noise_std") if "bound" in names else names


def takes(algo: str, name: str) -> bool:
    shared = (*_COMMON, "raw", *EMBEDDING_SETTINGS) if algo in FILTERS else _COMMON
    return name in shared or name in own_settings(algo)


def yielding_to(stronger: Mapping[str, Any], weaker: Mapping[str, Any]) -> Settings:
    """The weaker settings, without those that would undo a stronger one.

    >>> yielding_to({"noise_std": 1}, {"bound": 2, "bound_ratio": 0.5, "order": 3})
    {'order': 3}
    """
    undone = {name for each in stronger for name in _UNDONE_BY.get(each, ())}
    return {name: value for name, value in weaker.items() if name not in undone}


def require_taken(algo: str, name: str) -> None:
    if name not in SETTING_NAMES:
        word, known = flag(name)[2:], [flag(each)[2:] for each in SETTING_NAMES]
        raise UsageError(f"There is no setting {word}.{suggestion(word, known)}")
    if takes(algo, name):
        return
    if algo == AUTO:
        raise UsageError(
            f"auto chooses its own settings and has no {flag(name)}. Name a filter, as in --algo sm-kap."
        )
    options = ", ".join(map(flag, own_settings(algo))) or "no filter options"
    raise UsageError(f"{algo} has no {flag(name)}. It takes {options}.")
