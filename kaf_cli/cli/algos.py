"""kaf algos."""

from kaf_cli.cli import options as shared
from kaf_cli.cli.declaring import Options, panel, with_options
from kaf_cli.cli.outputs import write_json
from kaf_cli.cli.page import Page
from kaf_cli.filters.registry import ALIASES, FILTERS
from kaf_cli.filters.settings import flag
from kaf_cli.forecast.options import ALGOS, AUTO, own_settings, spelled


@with_options(panel("Options", shared.JSON, shared.CONFIG))
def algos(*, options: Options) -> None:
    """List the filters, with the options that each takes.

    \b
    kaf algos
    """
    filters = [
        {
            "algo": algo,
            "title": "A blend of tuned filters; the default" if algo == AUTO else FILTERS[algo].title,
            "options": list(map(flag, own_settings(algo))),
            "aliases": [alias for alias, name in ALIASES.items() if name == algo],
            "raw_defaults": None if algo == AUTO else spelled(FILTERS[algo].defaults),
        }
        for algo in ALGOS
    ]
    if options.get("json"):
        write_json("-", filters)
        return
    page = Page("-")
    page.table(
        ["", "", ""],
        ([str(each["algo"]), str(each["title"]), " ".join(each["options"] or ())] for each in filters),
        left=3,
    )
    page.write()
