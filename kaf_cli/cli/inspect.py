"""kaf inspect."""

from collections import Counter
from itertools import islice
from typing import Annotated

from kaf_cli.cli import options as shared
from kaf_cli.cli import outputs, reports
from kaf_cli.cli.declaring import Argument, Option, Options, panel, with_options
from kaf_cli.cli.description import MOST_SERIES, describe_model, describe_models
from kaf_cli.cli.page import Page, number, sparklines, squeezed
from kaf_cli.files import replacing
from kaf_cli.filters.registry import FILTERS
from kaf_cli.io.schema import Schema
from kaf_cli.io.table import Table
from kaf_cli.io.writer import write_csv
from kaf_cli.store.collection import Collection
from kaf_cli.wording import counted, quoted
from kaf_cli.workflows.inspect import dictionary_table, model_or_table, summaries


@with_options(
    panel(
        "Output",
        shared.output("Write the report here."),
        shared.JSON,
        Option("dictionary", "Write a model's centres and coefficients as CSV.", "PATH"),
        shared.NO_ESCAPE,
        shared.QUIET,
        shared.CONFIG,
    ),
    shared.INPUT,
)
def inspect(
    path: Annotated[str, Argument("PATH", "A data file or a model. Give - to read standard input.")],
    *,
    options: Options,
) -> None:
    """Show how a data file is read, or what a model holds.

    \b
    kaf inspect export.csv --column Close
    kaf inspect series.kaf --dictionary centres.csv
    """
    outputs.check(options, path)
    report_path = outputs.report_path(options, options.get("output", "-"))
    source = shared.source(path, options)
    with shared.job(options, path) as job:
        content = Collection.load(path) if "dictionary" in options else model_or_table(source, job)
        if isinstance(content, Collection):
            shared.refuse(
                options, tuple(each.name for each in shared.INPUT), "is for a data file, not a model"
            )
            _model(content, report_path, options)
        else:
            _data(content, report_path, options)


def _data(table: Table, path: str, options: Options) -> None:
    schema = table.schema
    common = {"column": schema.column, "time_column": schema.time_column, "id_column": schema.id_column}
    facts = [
        {
            "id": series.id,
            **common,
            **series.summary(),
            "notes": table.notes + series.notes,
            "warnings": table.warnings + series.warnings,
            "reading": schema.describe(),
        }
        for series in table.series
    ]
    if options.get("json"):
        outputs.write_json(path, facts)
        return
    page = Page(path)
    page.line(table.headline(), "bold")
    if len(facts) > 1 and (steps := Counter(filter(None, (each["frequency"] for each in facts)))):
        told = (f"{step} in {count:,} series" for step, count in steps.most_common(reports.MOST_ROWS))
        page.line(f"Time step: {'; '.join(told)}.")
    if page.on_terminal and len(table.series) == 1:
        page.line(sparklines(squeezed(table.series[0].values, min(page.width, 80)))[0])
    page.line()
    keys = ["values", "missing", "first_value", "last_value", "min", "max"]
    texts = ["id"] * bool(schema.id_column) + ["first_time", "last_time"] * bool(schema.time_column)
    rows = (
        [*(str(each[key]) for key in texts), *(_exact(each[key]) for key in keys)]
        for each in facts[: reports.MOST_ROWS]
    )
    page.table([key.replace("_", " ") for key in texts + keys], rows, left=len(texts))
    if len(facts) > reports.MOST_ROWS:
        page.line(f"... and {len(facts) - reports.MOST_ROWS:,} more; --json lists them all.")
    for text in table.notes:
        page.line(text)
    for series in table.series[: reports.MOST_ROWS]:
        for text in series.notes:
            page.line(text if series.id is None else f"Series {quoted(series.id)}: {text}")
    _reading(page, schema, "Each choice, under the option that overrides it")
    page.write()


def _exact(value: float | None) -> str:
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else f"{value:.10g}"


def _reading(page: Page, schema: Schema, title: str) -> None:
    page.line()
    page.line(title, "bold")
    page.table(["", ""], ([f"--{option}", choice] for option, choice in schema.describe().items()), left=2)


def _model(collection: Collection, path: str, options: Options) -> None:
    if "dictionary" in options:
        header, rows = dictionary_table(collection)
        with replacing(options["dictionary"]) as file:
            write_csv(file, header, rows, escape=not options.get("no_escape"))
    if options.get("json"):
        outputs.write_json(path, (summary for summary, _ in summaries(collection)))
        return
    page = Page(path)
    if len(collection) == 1:
        _one_series(page, collection)
    else:
        _many_series(page, collection)
    if collection.schema:
        _reading(page, collection.schema, "It reads the next file as it did the first")
    page.write()


def _one_series(page: Page, collection: Collection) -> None:
    facts, described = next(summaries(collection))
    series = "" if facts["id"] is None else f" of series {quoted(facts['id'])}"
    until = f", up to {facts['last_time']}" if facts["last_time"] else ""
    page.line(
        f"A model{series} by {facts['algo']} that has seen {counted(facts['rows'], 'row')}{until}", "bold"
    )
    if facts["pending_rows"]:
        page.line(f"It holds {counted(facts['pending_rows'], 'more row')}, still to be filled in.")
    if facts["typical_error"] is not None:
        page.line(f"Its typical one-step error is now {number(facts['typical_error'])}.")
    describe_model(page, described)


def _many_series(page: Page, collection: Collection) -> None:
    page.line(f"A model of {len(collection):,} series by {collection.sample.request.algo}", "bold")
    keys = {
        "rows": "rows",
        "updates": "updates",
        "centres": "dictionary_size",
        "typical error": "typical_error",
    }
    if collection.sample.request.algo not in FILTERS:  # a blend's sums tell little
        del keys["updates"], keys["centres"]
    first = list(islice(summaries(collection), reports.MOST_ROWS))
    rows = (
        [each["id"], each["last_time"] or "-", *(number(each[key]) for key in keys.values())]
        for each, _ in first
    )
    page.table(["id", "last time", *keys], rows, left=2)
    if len(collection) <= MOST_SERIES:
        describe_models(page, {str(each["id"]): facts for each, facts in first})
    page.line("--json lists every series, with its settings.")
