"""kaf algos."""

from itertools import groupby
from operator import itemgetter
from typing import Any

from kaf_cli.cli import options as shared
from kaf_cli.cli.declaring import Options, panel, with_options
from kaf_cli.cli.outputs import write_json
from kaf_cli.cli.page import Page
from kaf_cli.filters.registry import ALIASES, FAMILIES, FILTERS
from kaf_cli.filters.settings import flag
from kaf_cli.models.declared import spelled
from kaf_cli.models.options import AUTO, own_settings

# What --algo takes besides the filters.
FORECASTERS = {
    AUTO: "A blend of tuned models; the default",
    "ets": "Exponential smoothing of level, trend and season",
    "theta": "The Theta method: a smoothed level with half the trend",
}
NO_C_LOOP = "*"
NOTES = (
    f"{NO_C_LOOP} has no C loop, so it is much slower than the others and is tuned on fewer rows.",
    "A higher --threshold gives more centres where it is a coherence, and fewer elsewhere.",
)


@with_options(panel("Options", shared.JSON, shared.CONFIG))
def algos(*, options: Options) -> None:
    """List the methods by family, with the options that each takes.

    \b
    kaf algos
    """
    entries = [_entry(algo, "Forecasters") for algo in FORECASTERS]
    entries += [_entry(kind.name, family) for family, kinds in FAMILIES.items() for kind in kinds]
    if options.get("json"):
        write_json("-", entries)
        return
    page = Page("-")
    for family, members in groupby(entries, itemgetter("family")):
        page.line(family, "bold")
        page.table(["", "", ""], map(_row, members), left=3)
        page.line()
    for note in NOTES:
        page.line(note)
    page.write()


def _entry(algo: str, family: str) -> dict[str, Any]:
    kind = FILTERS.get(algo)
    return {
        "algo": algo,
        "title": kind.title if kind else FORECASTERS[algo],
        "family": family,
        "c_loop": kind.loop is not None if kind else True,
        "options": list(map(flag, own_settings(algo))),
        "aliases": [alias for alias, name in ALIASES.items() if name == algo],
        "raw_defaults": spelled(kind.defaults) if kind else None,
    }


def _row(entry: dict[str, Any]) -> list[str]:
    name = entry["algo"] + ("" if entry["c_loop"] else NO_C_LOOP)
    return [name, entry["title"], " ".join(entry["options"])]
