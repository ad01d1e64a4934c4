"""Which filters a comparison runs, and with what settings."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from kaf_cli.errors import UsageError
from kaf_cli.filters.settings import Settings, flag
from kaf_cli.forecast.request import Request
from kaf_cli.models.options import ALGOS, algo_named, takes, yielding_to

ALL = "all"
USUAL = (
    *("lms", "nlms", "sm-nlms", "apa", "sm-apa", "rls"),
    *("klms", "nklms", "sm-nklms", "kapa2", "sm-kap", "qklms", "knlms", "kap"),
    *("krls", "sw-krls", "krls-t", "rbf-rls"),
    *("naive", "seasonal-naive", "ets", "theta", "auto"),
)

_NEED_NO_TAKER = ("horizon", "min", "max", "seed", "no_pool")


class Entrants(NamedTuple):
    requests: dict[str, Request]  # by label, with the naive forecast among them
    named: frozenset[str]  # the labels that the user gave one by one


def entrants_of(
    settings: Mapping[str, Any], algos: Sequence[str] = (), filters: Any = None, usual: Sequence[str] = USUAL
) -> Entrants:
    """`algos` and `filters` are as --algos and --filters. Without either, the `usual` ones are run.

    Each of the `settings` goes to every filter that has it, and beats that filter's entry in `filters`.
    """
    entries = _entries(filters or {})
    labels, named = [], set()
    for word in algos or entries:
        if word not in entries and word.lower() == ALL:
            labels += [*_suiting(ALGOS, settings), *entries]
        else:
            labels.append(word if word in entries else algo_named(word))
            named.add(labels[-1])

    requests, used = {}, set(_NEED_NO_TAKER)
    for label in dict.fromkeys([*(labels or _suiting(usual, settings)), "naive"]):
        own = entries.get(label, {})
        algo = algo_named(own.get("algo", label))
        applying = {name: value for name, value in settings.items() if _applies(name, label, algo)}
        used |= applying.keys()
        requests[label] = Request.parse(yielding_to(applying, own) | applying | {"algo": algo})
    if unused := [name for name in settings if name not in used]:
        raise UsageError(f"None of these filters has {flag(unused[0])}. `kaf algos` lists their options.")
    return Entrants(requests, frozenset(named))


def _suiting(algos: Sequence[str], settings: Mapping[str, Any]) -> list[str]:
    return [algo for algo in algos if "raw" not in settings or takes(algo, "raw")]


def _applies(name: str, label: str, algo: str) -> bool:
    """No filter may pass over --raw, and the naive forecasts stay plain, since they are the yardsticks."""
    if label == "naive":
        return name in ("window", "season", "raw")
    if label == "seasonal-naive" and name in ("holidays", "weekend"):
        return False
    return name == "raw" or takes(algo, name)


def _entries(table: Any) -> dict[str, Settings]:
    if not isinstance(table, dict) or not all(isinstance(entry or {}, dict) for entry in table.values()):
        raise UsageError("--filters must map names to settings, as in {klms: {step-size: 0.1}, sm-kap: {}}.")
    entries = {}
    for label, entry in table.items():
        settings = {name.replace("-", "_"): value for name, value in (entry or {}).items()}
        entries[label if "algo" in settings else algo_named(label)] = settings
    if algo_named(entries.get("naive", {}).get("algo", "naive")) != "naive":
        raise UsageError("--filters: the name naive is kept for the naive forecast. Choose another.")
    return entries
