"""What a user may set of a forecaster, and the checks that need no data."""

from collections.abc import Mapping
from typing import Any

from kaf_cli.arrays import LARGEST
from kaf_cli.errors import UsageError
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.filters.registry import ALIASES, FILTERS
from kaf_cli.filters.settings import (
    FILTER_SETTINGS,
    Setting,
    Settings,
    checked,
    flag,
    suggestion,
    table,
)
from kaf_cli.forecast.fence import Limits

AUTO = "auto"
ALGOS = (*FILTERS, AUTO)
WINDOW = 7
MOST_LAGS = 2000
LONGEST_LAG = 100_000
MOST_MEMBERS = 64

LEVEL = Setting(
    "level",
    "Add intervals that hold this percentage of the values, such as 90.",
    low=1,
    high=99.9999,
    metavar="PERCENT",
)
NOISE_STD = Setting("noise_std", "The noise's standard deviation; sets --bound to √5 times it.", high=LARGEST)
WEIGHT = Setting("weight", "A member's share of a forecast of many steps.")

SERIES_SETTINGS = table(
    Setting("window", f"How many of the last values a filter sees (default {WINDOW}).", int, 1, MOST_LAGS),
    Setting("season", "Periods in steps, such as 24,168, or 'none'.", int, 2, LONGEST_LAG, many=True),
    Setting("horizon", "How many steps ahead to forecast.", int, 1, 1_000_000, metavar="STEPS"),
    Setting(
        "min",
        "The lowest prediction allowed (default 0 if no value was negative).",
        low=-LARGEST,
        high=LARGEST,
    ),
    Setting("max", "The highest prediction allowed.", low=-LARGEST, high=LARGEST),
)

EMBEDDING_SETTINGS = table(
    Setting(
        "lags",
        "The exact past steps to see, in place of the window and seasons.",
        int,
        1,
        LONGEST_LAG,
        many=True,
    ),
    Setting(
        "inputs", "See past values as they are, or less the last one.", str, choices=("levels", "differences")
    ),
    Setting(
        "base",
        "The simple forecast that the filter corrects.",
        str,
        choices=("last", "mean", "season", "season+last", "none"),
    ),
    Setting(
        "centre", "The number taken from levels before the filter sees them.", low=-LARGEST, high=LARGEST
    ),
    Setting("drift", "The steady change in each step, added to the base.", low=-LARGEST, high=LARGEST),
    Setting("root", "Work on the values' square root (2) or fourth root (4).", int, 1, 4),
    Setting("clip", "Learn from no error past this multiple of the recent mean error; 0 for no limit."),
    Setting(
        "exog_centre", "The number taken from each --exog column.", low=-LARGEST, high=LARGEST, many=True
    ),
    Setting("exog_scale", "The factor for each --exog column.", many=True),
)

NAIVE_BASES = {"naive": "last", "seasonal-naive": "season"}
_UNDONE_BY = {
    **dict.fromkeys(("bound", "noise_std"), ("bound", "noise_std", "bound_ratio")),
    **dict.fromkeys(("window", "season"), ("lags", "members")),
    "budget": ("members",),
}
_COMMON = ("algo", *SERIES_SETTINGS)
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
    names = tuple(FILTERS[algo].defaults)
    return (*names, "noise_std") if "bound" in names else names


def takes(algo: str, name: str) -> bool:
    shared = _COMMON if algo == AUTO else (*_COMMON, "raw", *EMBEDDING_SETTINGS)
    return name in shared or name in own_settings(algo)


def resolve(options: Mapping[str, Any]) -> Settings:
    """Checked settings, with the defaults that need no data. None means "not given"."""
    given = {name.replace("-", "_"): value for name, value in options.items() if value is not None}
    if not given.get("raw", True):
        del given["raw"]
    algo = algo_named(given.get("algo", AUTO))
    for name in given:
        _require_taken(algo, name)

    settings = {"algo": algo, "window": WINDOW} | checked(given, SERIES_SETTINGS | EMBEDDING_SETTINGS)
    if algo == AUTO:
        settings |= checked(given, FILTER_SETTINGS)
        if "members" in given:
            settings["members"] = _members(given["members"])
    else:
        settings |= _filter_settings(algo, given)
    if algo in NAIVE_BASES:
        settings.setdefault("base", NAIVE_BASES[algo])
    _require_consistent(settings)
    return settings


def yielding_to(stronger: Mapping[str, Any], weaker: Mapping[str, Any]) -> Settings:
    """The weaker settings, without those that would undo a stronger one.

    >>> yielding_to({"noise_std": 1}, {"bound": 2, "bound_ratio": 0.5, "order": 3})
    {'order': 3}
    """
    undone = {name for each in stronger for name in _UNDONE_BY.get(each, ())}
    return {name: value for name, value in weaker.items() if name not in undone}


def spelled(settings: Settings) -> Settings:
    """The settings under their options' names, as reports and config files have them."""
    members = {"members": list(map(spelled, settings["members"]))} if "members" in settings else {}
    return {name.replace("_", "-"): value for name, value in settings.items()} | members


def _require_taken(algo: str, name: str) -> None:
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


def _filter_settings(algo: str, given: Settings) -> Settings:
    kind = FILTERS[algo]
    settings = kind.check({name: given.get(name) for name in kind.defaults})
    if "noise_std" in given:
        if "bound" in given:
            raise UsageError("Give --bound or --noise-std, not both: the second sets the first.")
        settings["bound"] = 5**0.5 * NOISE_STD.check(given["noise_std"])
    if "degree" in settings and settings.get("kernel") != "polynomial":
        raise UsageError("--degree needs --kernel polynomial.")
    if "bound" in settings:
        settings.setdefault("bound_ratio", 0.0)
    if "raw" in given:
        return settings | {"raw": True}
    return {"budget": kind.usual_budget} | settings if issubclass(kind, KernelFilter) else settings


def _members(members: Any) -> list[Settings]:
    if not isinstance(members, list) or not 0 < len(members) <= MOST_MEMBERS:
        raise UsageError(
            f"--members must be a list of 1 to {MOST_MEMBERS} filters, as in a report's settings."
        )
    resolved = []
    for member in members:
        if not isinstance(member, dict) or algo_named(member.get("algo", AUTO)) == AUTO:
            raise UsageError("Each of --members must name a filter, as in [{algo: naive}, {algo: rls}].")
        resolved.append(
            resolve(member | {"weight": None}) | {"weight": WEIGHT.check(member.get("weight", 1))}
        )
    return resolved


def _require_consistent(settings: Settings) -> None:
    Limits.of(settings)
    if settings.get("root") == 3:
        raise UsageError("--root must be 1, 2 or 4.")
    if not 0 < len(settings.get("lags", [1])) <= MOST_LAGS or len(settings.get("season", ())) > 10:
        raise UsageError(f"--lags takes 1 to {MOST_LAGS:,} steps, and --season at most 10 periods.")
    seasonal = settings.get("base", "").startswith("season") and settings["algo"] != "seasonal-naive"
    if seasonal and not settings.get("season"):
        raise UsageError(f"--base {settings['base']} needs a --season.")
