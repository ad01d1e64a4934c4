"""Which filters `kaf compare` runs, and with what settings."""

from typing import Any

from kaf_cli.cli.declaring import Options
from kaf_cli.cli.options import settings_given
from kaf_cli.errors import UsageError
from kaf_cli.filters.settings import Settings, flag
from kaf_cli.forecast.options import algo_named, resolve, takes, yielding_to


def lineup(options: Options, usual: tuple[str, ...], **always: Any) -> dict[str, Settings]:
    """Settings by label, with the naive forecast among them.

    A flag goes to each filter that has it, and beats that filter's entry in --filters.
    """
    common, entries = settings_given(options) | always, _entries(options.get("filters", {}))
    labels = [
        label if label in entries else algo_named(label) for label in options.get("algos") or entries or usual
    ]
    if "algos" not in options and not entries and "raw" in common:
        labels = [label for label in labels if takes(label, "raw")]

    filters, used = {}, set(always)
    for label in dict.fromkeys([*labels, "naive"]):
        own = entries.get(label, {})
        algo = algo_named(own.get("algo", label))
        applying = {name: value for name, value in common.items() if _applies(name, label, algo)}
        used |= applying.keys()
        filters[label] = resolve(yielding_to(applying, own) | applying | {"algo": algo})
    if unused := [name for name in common if name not in used and name not in ("horizon", "min", "max")]:
        raise UsageError(f"None of these filters has {flag(unused[0])}. `kaf algos` lists their options.")
    return filters


def _applies(name: str, label: str, algo: str) -> bool:
    """No filter may pass over --raw, and the naive forecast stays plain, since it is the yardstick."""
    if label == "naive":
        return name in ("window", "season", "raw")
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
