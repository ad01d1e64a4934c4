"""kaf inspect."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from kaf_cli.cli import options as shared
from kaf_cli.cli import outputs, reports
from kaf_cli.cli.declaring import Option, Options, panel, with_options
from kaf_cli.cli.page import Page, number, sparklines, squeezed
from kaf_cli.errors import KafError
from kaf_cli.evaluation.metrics import ratio
from kaf_cli.evaluation.report import model_facts
from kaf_cli.files import replacing
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.forecast import model_file
from kaf_cli.forecast.embedding import input_names
from kaf_cli.forecast.forecaster import Forecaster, load_all
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.source import is_stream
from kaf_cli.io.table import Table, read_table
from kaf_cli.io.writer import write_csv
from kaf_cli.wording import counted, quoted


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
    path: Annotated[
        str, typer.Argument(metavar="PATH", help="A data file or a model; - is data on standard input.")
    ],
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
    if "dictionary" in options or (not is_stream(path) and model_file.is_model(path)):
        shared.refuse(
            options, tuple(option.name for option in shared.INPUT), "is for a data file, not a model"
        )
        _model(list(load_all(path).values()), report_path, options)
        return
    with shared.job(options, path) as job:
        source = shared.source(path, options)
        table = read_table(path, source.options, on_bad_line=source.on_bad_line(job))
        for name, message in table.failures.items():
            job.failures.tell(name, message)
        _data(table, report_path, options)


def _data(table: Table, path: str, options: Options) -> None:
    schema = table.schema
    common = {"column": schema.column, "time_column": schema.time_column, "id_column": schema.id_column}
    facts = [
        {
            "id": series.id,
            **common,
            **series.summary(),
            "notes": table.notes + series.notes,
            "reading": schema.describe(),
        }
        for series in table.series
    ]
    if options.get("json"):
        outputs.write_json(path, facts)
        return
    page = Page(path)
    page.line(table.headline(), "bold")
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


def _model(forecasters: list[Forecaster], path: str, options: Options) -> None:
    if "dictionary" in options:
        _write_dictionary(forecasters, options)
    facts = list(map(_facts, forecasters))
    if options.get("json"):
        outputs.write_json(path, facts)
        return
    page, first = Page(path), facts[0]
    if len(facts) == 1:
        series = "" if first["id"] is None else f" of series {quoted(first['id'])}"
        until = f", up to {first['last_time']}" if first["last_time"] else ""
        page.line(
            f"A model{series} by {first['algo']} that has seen {counted(first['rows'], 'row')}{until}", "bold"
        )
        page.line(f"Its typical one-step error is now {number(first['typical_error'])}.")
        reports.describe_model(page, first)
    else:
        page.line(f"A model of {len(facts):,} series by {first['algo']}", "bold")
        keys = {
            "rows": "rows",
            "updates": "updates",
            "centres": "dictionary_size",
            "typical error": "typical_error",
        }
        rows = (
            [each["id"], each["last_time"] or "-", *(number(each[key]) for key in keys.values())]
            for each in facts[: reports.MOST_ROWS]
        )
        page.table(["id", "last time", *keys], rows, left=2)
        page.line("--json lists every series, with its settings.")
    if schema := forecasters[0].schema:
        _reading(page, schema, "It reads the next file as it did the first")
    page.write()


def _facts(forecaster: Forecaster) -> dict[str, Any]:
    timeline, schema = forecaster.timeline, forecaster.schema
    return {
        "id": forecaster.id,
        "algo": forecaster.model.settings["algo"],
        "rows": timeline.rows_seen,
        "last_time": timeline.last_label if timeline.calendar else None,
        "typical_error": ratio(forecaster.model.spread.scale(), 1),
        **model_facts(forecaster),
        "reading": schema and schema.describe(),
    }


def _write_dictionary(forecasters: list[Forecaster], options: Options) -> None:
    """A column for each input that any of the filters sees; a centre leaves the others empty."""
    rows = list(_centres(forecasters))
    if all(forecaster.model.dictionary_size is None for forecaster in forecasters):
        raise KafError("This model has no kernel filter, and so no dictionary.")
    header = list(dict.fromkeys(name for row in rows for name in row)) or ["coefficient"]
    with replacing(options["dictionary"]) as file:
        write_csv(
            file,
            header,
            ([row.get(name) for name in header] for row in rows),
            escape=not options.get("no_escape"),
        )


def _centres(forecasters: list[Forecaster]) -> Iterator[dict[str, object]]:
    for forecaster in forecasters:
        model, schema = forecaster.model, forecaster.schema
        exog = schema.exog if schema else tuple(f"exog{column + 1}" for column in range(model.exogs))
        for place, member in enumerate(model.engine.members, 1):
            if isinstance(member.filter, KernelFilter):
                owner = (
                    {} if forecaster.id is None else {(schema and schema.id_column) or "id": forecaster.id}
                )
                names, (centres, coefficients) = input_names(member.line, exog), member.filter.dictionary()
                for centre, coefficient in zip(centres.tolist(), coefficients.tolist(), strict=True):
                    blended = {"member": place} if member is not model.engine else {}
                    yield {
                        **owner,
                        **blended,
                        "coefficient": coefficient,
                        **dict(zip(names, centre, strict=True)),
                    }
