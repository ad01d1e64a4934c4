"""Reports of errors, beside those of the naive forecasts."""

from collections.abc import Sequence

from kaf_cli.cli import description
from kaf_cli.cli.declaring import Options
from kaf_cli.cli.outputs import write_json
from kaf_cli.cli.page import Page, multiple, number, percent, sparklines
from kaf_cli.files import USUAL_WAIT
from kaf_cli.filters.registry import FILTERS
from kaf_cli.models.options import AUTO
from kaf_cli.report.metrics import ratio, typical_ratio
from kaf_cli.report.report import Report, Run, worst_places
from kaf_cli.wording import counted

MOST_ROWS = 50  # of a table; --json has them all
MOST_STEPS = 12
NAIVE = "the naive forecast, which repeats the last value"
SEASONAL_NAIVE = "the seasonal naive forecast, which repeats the last season"


def show(path: str, runs: Sequence[Run], options: Options) -> None:
    if options.get("json"):
        write_json(path, (run.report.to_json() for run in runs))
        return
    page = Page(path, options.get("wait", USUAL_WAIT))
    if not any(run.report.tally.count for run in runs):
        page.line("There were no new values to learn from.")
    elif len(runs) > 1:
        _many_series(page, runs)
    else:
        _one_series(page, runs[0])
    page.write()


def heading(page: Page, report: Report, count: int, test_rows: Sequence[int]) -> None:
    """What was scored. `count` is of predictions, and `test_rows` has a number for each series."""
    kind = "Training error" if report.training_error else "Error on unseen data"
    steps = f"1 to {report.horizon:,} steps" if report.steps else "one step"
    page.line(f"{kind}, {steps} ahead, over {counted(count, 'prediction')}", "bold")
    if most := max(test_rows):
        rows = ("" if min(test_rows) == most else f"{min(test_rows):,} to ") + counted(most, "row")
        whose = " of each series" if len(test_rows) > 1 else ""
        origins = ", from rolling origins" if report.steps else ""
        page.line(f"Tested on the last {rows}{whose}{origins}.")


def score_table(page: Page, first: str, names: list[str], reports: list[Report]) -> None:
    """A row for each report, under its name."""
    figures = [report.figures for report in reports]
    keys = {"MSE": "mse", "RMSE": "rmse", "MAE": "mae", "MASE": "mase", "WQL": "wql", "bias": "bias"}
    columns = {
        first: names,
        **{title: [number(each[key]) for each in figures] for title, key in keys.items()},
        "coverage": [percent(each["coverage"]) for each in figures],
        "vs naive": [multiple(report.tally.vs_naive) for report in reports],
        "vs seasonal": [multiple(report.tally.vs_seasonal_naive) for report in reports],
        "updates": [percent(ratio(report.facts.updates or None, report.facts.samples)) for report in reports],
        "centres": [number(report.facts.dictionary_size) for report in reports],
    }
    if first == "filter":  # filters differ in the season that they find
        del columns["vs seasonal"]
    elif reports[0].algo not in FILTERS:  # a blend's sums tell little
        del columns["updates"], columns["centres"]
    page.columns(columns, spare=("MSE", "updates", "centres", "MAE"))


def _one_series(page: Page, run: Run) -> None:
    report = run.report
    heading(page, report, report.tally.count, [report.test_rows])
    _errors(page, report)
    _verdicts(page, report)
    _distribution(page, report)
    if report.steps:
        page.line()
        _steps(page, report)
    if page.on_terminal:
        width = min(page.width - 12, 68)
        lines = sparklines(*(row[-width:] for row in run.last))
        page.line()
        page.table(["", ""], zip(("actual", "predicted"), lines, strict=True), left=2)
    page.line()
    description.describe_model(page, report.facts)


def _errors(page: Page, report: Report) -> None:
    prefixes, figures = {report.algo: ""}, report.figures
    if report.tally.seasonal_naive.count:
        prefixes.setdefault("seasonal-naive", "seasonal_naive_")
    prefixes.setdefault("naive", "naive_")
    columns = {
        key.upper(): [number(figures[prefix + key]) for prefix in prefixes.values()]
        for key in ("mse", "rmse", "mae", "mase")
    }
    page.columns({"": list(prefixes), **columns})


def _verdicts(page: Page, report: Report) -> None:
    rivals = [("naive", NAIVE, report.tally.vs_naive)]
    rivals.append(("seasonal-naive", SEASONAL_NAIVE, report.tally.vs_seasonal_naive))
    hint = "" if report.algo == AUTO else " Try --algo auto."
    for algo, rival, share in rivals if report.algo != "naive" else ():
        if share is None or algo == report.algo:
            continue
        if share < 0.995:
            page.line(f"The error (RMSE) is {percent(1 - share)} below that of {rival}.", "green")
        else:
            page.line(f"This model does not beat {rival}.{hint}", "yellow")
            hint = ""


def _distribution(page: Page, report: Report) -> None:
    figures = report.figures
    if (bias := figures["bias"]) and not report.training_error:
        page.line(
            f"On average the predictions are {number(abs(bias))} too {'high' if bias > 0 else 'low'} (bias)."
        )
    if (coverage := figures["coverage"]) is not None:
        page.line(f"{_intervals(report)} held {coverage:.1%} of the values.")
    if figures["wql"] is not None:
        page.line(f"The weighted quantile loss (WQL) is {number(figures['wql'])}.")


def _intervals(report: Report) -> str:
    if report.level:
        return f"The {report.level:g}% intervals"
    low, high = min(report.quantiles), max(report.quantiles)
    return f"The {100 * (high - low):g}% intervals from q{low:g} to q{high:g}"


def _steps(page: Page, report: Report) -> None:
    stride = 1 if report.horizon <= MOST_ROWS else report.horizon // MOST_STEPS
    steps = sorted({1, *range(stride, report.horizon, stride), report.horizon})
    figures = [report.steps[step - 1].figures(report.scale) for step in steps]
    keys = {"RMSE": "rmse", "naive": "naive_rmse", "seasonal": "seasonal_naive_rmse"}
    keys |= {"MAE": "mae", "MASE": "mase", "WQL": "wql", "bias": "bias"}
    columns = {title: [number(each[key]) for each in figures] for title, key in keys.items()}
    held = [percent(each["coverage"]) for each in figures]
    page.columns(
        {"step": [f"{step:,}" for step in steps], **columns, "coverage": held}, left=0, spare=("MAE",)
    )


def _many_series(page: Page, runs: Sequence[Run]) -> None:
    """The runs may be too many to keep in memory, so only their tallies are."""
    tallies, test_rows, strictest = [], [], runs[0].report
    for run in runs:
        tallies.append(run.report.tally)
        test_rows.append(run.report.test_rows)
        strictest = run.report if run.report.training_error else strictest
    worst = [runs[place].report for place in worst_places(tallies, MOST_ROWS)]

    heading(page, strictest, sum(tally.count for tally in tallies), test_rows)
    score_table(page, "id", [str(report.id) for report in worst], worst)
    if len(runs) > len(worst):
        page.line(f"... and {len(runs) - len(worst):,} more; --json lists them all.")
    page.line('The worst series is first. "vs" is the RMSE divided by that forecast\'s: below 1 is better.')
    _wins(page, "the naive forecast (the last value)", [tally.vs_naive for tally in tallies])
    _wins(
        page, "the seasonal naive forecast (the last season)", [tally.vs_seasonal_naive for tally in tallies]
    )
    if intervals := sum(tally.intervals for tally in tallies):
        coverage = sum(tally.covered for tally in tallies) / intervals
        page.line(f"{_intervals(strictest)} held {coverage:.1%} of all the values.")
    if len(runs) <= description.MOST_SERIES:
        description.describe_models(page, {str(report.id): report.facts for report in worst})


def _wins(page: Page, rival: str, ratios: list[float | None]) -> None:
    if (typical := typical_ratio(ratios)) is not None:
        scored = [each for each in ratios if each is not None]
        wins = f"{sum(each < 1 for each in scored):,} of {len(scored):,} series"
        page.line(f"It beats {rival} on {wins}, with typically {typical:.2f} times its RMSE.")
