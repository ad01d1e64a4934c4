"""Reports of errors and models, in words that need no knowledge of filters."""

import shlex
from collections.abc import Callable
from statistics import geometric_mean
from typing import Any

from kaf_cli.cli.declaring import Options
from kaf_cli.cli.outputs import write_json
from kaf_cli.cli.page import Page, number, percent, sparklines
from kaf_cli.evaluation.metrics import ratio
from kaf_cli.evaluation.report import Run
from kaf_cli.wording import counted

Facts = dict[str, Any]  # a report's JSON

MOST_ROWS = 50  # of a table; --json has them all
MOST_STEPS = 12
NAIVE = "the naive forecast, which repeats the last value"

_KINDS = {"rls": "linear least squares", "rbf-rls": "kernel least squares", "sm-kap": "SM-KAP"}
_SIMPLE = {
    "last": "the last value",
    "mean": "the mean of the last {window} values",
    "season": "the value {period} steps ago",
    "season+last": "the last value plus the change {period} steps ago",
}


def show(path: str, runs: list[Run], options: Options) -> None:
    reports = [run.report.to_json() for run in runs]
    if options.get("json"):
        write_json(path, reports)
        return
    page = Page(path)
    if not any(report["count"] for report in reports):
        page.line("There were no new values to learn from.")
    elif len(runs) > 1:
        _many(page, reports)
    else:
        _errors(page, reports[0])
        if page.on_terminal:
            width = min(page.width - 12, 68)
            lines = sparklines(*(row[-width:] for row in runs[0].last))
            page.line()
            page.table(["", ""], zip(("actual", "predicted"), lines, strict=True), left=2)
        page.line()
        describe_model(page, reports[0])
    page.write()


def title(report: Facts, count: int | None = None) -> str:
    kind = "Training error" if report["training_error"] else "Error on unseen data"
    steps = "one step" if report["horizon"] == 1 else f"1 to {report['horizon']} steps"
    return f"{kind}, {steps} ahead, over {counted(report['count'] if count is None else count, 'prediction')}"


def against_naive(report: Facts) -> float | None:
    """RMSE over the naive forecast's."""
    return 1.0 if report["rmse"] == report["naive_rmse"] == 0 else ratio(report["rmse"], report["naive_rmse"])


def _errors(page: Page, report: Facts) -> None:
    page.line(title(report), "bold")
    names = ["mse", "rmse", "mae", *(["mase"] if report["mase"] is not None else [])]
    rows = {"naive": ""} if report["algo"] == "naive" else {report["algo"]: "", "naive": "naive_"}
    page.table(
        ["", *map(str.upper, names)],
        ([algo, *(number(report[key + name]) for name in names)] for algo, key in rows.items()),
    )
    if report["algo"] != "naive":
        _verdict(page, report)
    if report["coverage"] is not None:
        page.line(f"The {report['level']:g}% intervals held {report['coverage']:.1%} of the values.")
    if report["horizon"] > 1:
        _steps(page, report)


def _verdict(page: Page, report: Facts) -> None:
    share = against_naive(report)
    if share is not None and share < 0.995:
        page.line(f"The error (RMSE) is {percent(1 - share)} below that of {NAIVE}.", "green")
    else:
        hint = "" if report["algo"] == "auto" else " Try --algo auto."
        page.line(f"This model does not beat {NAIVE}.{hint}", "yellow")


def _steps(page: Page, report: Facts) -> None:
    steps, stride = report["steps"], 1 if report["horizon"] <= MOST_ROWS else report["horizon"] // MOST_STEPS
    shown = [step for step in steps if step["step"] % stride == 0 or step["step"] in (1, len(steps))]
    columns = {"RMSE": "rmse", "naive RMSE": "naive_rmse", "MAE": "mae", "MASE": "mase"}
    held = ["held"] if report["level"] else []
    page.line()
    page.table(
        ["step", *columns, *held],
        (
            [
                str(step["step"]),
                *(number(step[key]) for key in columns.values()),
                *(percent(step["coverage"]) for _ in held),
            ]
            for step in shown
        ),
        left=0,
    )


def score_table(page: Page, reports: list[Facts], first: str) -> None:
    """A row for each report, under its `id` or its `label`."""
    columns: dict[str, Callable[[Facts], str]] = {
        "MSE": lambda report: number(report["mse"]),
        "RMSE": lambda report: number(report["rmse"]),
        "MAE": lambda report: number(report["mae"]),
        "MASE": lambda report: number(report["mase"]),
        "vs naive": lambda report: "-" if (share := against_naive(report)) is None else f"{share:.3f}",
        "held": lambda report: percent(report["coverage"]),
        "updates": lambda report: percent(report["update_share"]),
        "centres": lambda report: number(report["dictionary_size"]),
    }
    shown = reports[:MOST_ROWS]
    cells = {name: [cell(report) for report in shown] for name, cell in columns.items()}
    cells = {name: column for name, column in cells.items() if set(column) != {"-"}}
    header = ["filter" if first == "label" else first, *cells]
    page.table(header, zip((str(report[first]) for report in shown), *cells.values(), strict=True))
    if len(reports) > len(shown):
        page.line(f"... and {len(reports) - len(shown):,} more; --json lists them all.")


def mean_against_naive(reports: list[Facts]) -> float | None:
    shares = [max(share, 1e-12) for report in reports if (share := against_naive(report)) is not None]
    return geometric_mean(shares) if shares else None


def _many(page: Page, reports: list[Facts]) -> None:
    strictest = max(reports, key=lambda report: report["training_error"])
    page.line(title(strictest, sum(report["count"] for report in reports)), "bold")
    score_table(page, reports, "id")
    if (mean := mean_against_naive(reports)) is not None:
        wins = sum(report["count"] and report["rmse"] < report["naive_rmse"] for report in reports)
        page.line(f"On {wins:,} of {len(reports):,} series, {reports[0]['algo']} beats {NAIVE}.")
        page.line(f"Its RMSE is {mean:.3f} times the naive one, as a geometric mean.")


def describe_model(page: Page, facts: Facts) -> None:
    settings, centres = facts["settings"], facts["dictionary_size"]
    if blended := "members" in settings:
        _describe_blend(page, facts)
    if facts["updates"] or centres is not None:
        size = "" if centres is None else f" Its dictionary holds {counted(centres, 'centre')}."
        samples = counted(facts["samples"], "sample")
        page.line(f"It updated on {percent(facts['update_share'])} of {samples}.{size}")
    flags = " ".join(_as_flag(name, value) for name, value in settings.items() if name != "members")
    page.line(f"Settings: {flags}{' (--json has those of the members)' if blended else ''}", "dim")


def _describe_blend(page: Page, facts: Facts) -> None:
    periods, members = facts["settings"].get("season", []), facts["settings"]["members"]
    steps = " and ".join(f"{period:,}" for period in periods)
    seasons = f"{'seasons' if len(periods) > 1 else 'a season'} of {steps} steps"
    reached = {lag for member in members for lag in (*member.get("lags", ()), *member.get("season", ()))}
    if reached & set(periods):
        page.line(f"It uses {seasons}.")
    else:
        page.line(f"It gained nothing from {seasons}." if periods else "It uses no season.")
    page.line(f"It blends {counted(len(members), 'member')} by their recent errors. The weight is now on:")
    ranked = sorted(zip(facts["weights"], members, strict=True), key=lambda pair: -pair[0])
    rows = ([percent(weight).rjust(5), _member(member)] for weight, member in ranked if weight >= 0.05)
    page.table(["", ""], rows, left=2)


def _as_flag(name: str, value: Any) -> str:
    parts = value if isinstance(value, list) else [value]
    text = ",".join(f"{float(f'{part:.4g}'):g}" if isinstance(part, float) else str(part) for part in parts)
    return f"--{name}" if value is True else f"--{name} {shlex.quote(text or 'none')}"


def _member(member: Facts) -> str:
    """
    >>> _member({"algo": "rls", "window": 7, "lags": [1, 2, 3, 24], "inputs": "levels", "root": 2})
    'linear least squares on lags 1-3, 24 (levels, square root)'
    """
    if member["algo"].endswith("naive") and member["base"] in _SIMPLE:
        text = _SIMPLE[member["base"]].format(
            window=member["window"], period=(member.get("season") or [1])[0]
        )
        return text + (", with the trend" if member.get("drift") else "")
    details = [
        member.get("inputs", "levels"),
        {2: "square root", 4: "fourth root"}.get(member.get("root", 1)),
    ]
    lags = _ranges(member.get("lags") or list(range(1, member["window"] + 1)))
    return f"{_KINDS.get(member['algo'], member['algo'])} on lags {lags} ({', '.join(filter(None, details))})"


def _ranges(lags: list[int]) -> str:
    firsts, lasts = ([lag for lag in lags if lag + step not in lags] for step in (-1, 1))
    parts = [
        str(first) if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)
    ]
    return ", ".join(parts if len(parts) <= 4 else [*parts[:2], "...", parts[-1]])
