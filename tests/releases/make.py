"""Record the installed release in a new folder here. Run it with the Python that has that release."""

import json
import os
import sys
from pathlib import Path

import holidays
import numpy as np
import pandas as pd
import yaml

import kaf_cli

sys.path.insert(0, str(Path(__file__).parent.parent))
from releases import release

NEXT_ROWS = 30


def write_data():
    rng = np.random.default_rng(0)
    steps = np.arange(150)
    days = (np.datetime64("2024-01-01") + steps).astype(str)

    chaos = [0.3]
    while len(chaos) < 700:  # long enough for auto to use every kind of member
        chaos.append(3.9 * chaos[-1] * (1 - chaos[-1]))
    split("auto", "value", [f"{value:.4f}" for value in chaos + rng.normal(0, 0.003, len(chaos))])

    week = np.array([1.0, 1.1, 0.9, 1.2, 1.8, 2.5, 0.5])[steps % 7]
    shops = {
        "growing": 20 * week * np.exp(steps / 50 + rng.normal(0, 0.05, len(steps))),
        "sparse": rng.poisson(0.5 * week),
        "wandering": rng.normal(0, 1, len(steps)).cumsum(),
    }
    lines = [f"{name},{days[step]},{values[step]:.2f}" for step in steps for name, values in shops.items()]
    split("many", "unique_id,day,sales", lines, series=len(shops))

    wind = rng.gamma(4, 2, len(steps))
    load = 50 + 3 * np.roll(wind, 1) + 5 * week + rng.normal(0, 1, len(steps))
    lines = [f"{days[step]},{load[step]:.2f},{wind[step]:.2f}" for step in steps]
    for hole in (40, 130):
        lines[hole] = f"{days[hole]},,{wind[hole]:.2f}"
    for name in ("exog", "auto-exog"):
        split(name, "day,load,wind", lines)


def write_shops():
    """Three shops that shut on German holidays, have a pay day, and plan their offers."""
    rng, days = np.random.default_rng(1), pd.date_range("2022-01-03", "2023-05-28")
    shut = days.isin(pd.to_datetime(list(holidays.country_holidays("DE", years=[2022, 2023]))))
    usual = np.array([1, 0.9, 0.9, 1, 1.3, 1.6, 0.7])[days.day_of_week] * (1 + 0.5 * (days.day == 1))
    offers = rng.random((len(days), 3)) < 0.12
    sales = rng.poisson((usual * np.where(shut, 0.1, 1))[:, None] * [400, 90, 250] * (1 + 0.6 * offers))
    lines = [
        f"shop{shop},{day.date()},{sales[step, shop]},{offers[step, shop]:d}"
        for step, day in enumerate(days)
        for shop in range(3)
    ]
    split("shops", "unique_id,ds,y,offer", lines[:-21], series=3)
    Path("shops-plan.csv").write_text("\n".join(["unique_id,ds,y,offer", *lines[-21:], ""]))


def write_seasons():
    rng, months = np.random.default_rng(2), pd.date_range("2016-01", periods=78, freq="MS").date
    steps, year = np.arange(len(months)), 1 + 0.3 * np.sin(np.arange(len(months)) * np.pi / 6)
    items = [(50 * item + steps * rng.uniform(0, 3)) * year * rng.normal(1, 0.04, 78) for item in range(1, 9)]
    lines = [f"i{item},{months[step]},{items[item][step]:.1f}" for step in steps for item in range(8)]
    lines[47 * 8] = f"i0,{months[47]},"  # the last training row of one item is still to be filled in
    split("months", "unique_id,ds,y", lines, series=8)
    split(
        "ets", "month,sold", [f"{month},{value:.1f}" for month, value in zip(months, items[3], strict=True)]
    )
    hours = pd.date_range("2024-02-05", periods=400, freq="h")
    load = 20 + 5 * np.sin(hours.hour * np.pi / 12) + rng.normal(0, 0.5, len(hours))
    lines = [f"{hour},{value:.2f}" for hour, value in zip(hours, load, strict=True)]
    for name in ("filter", "raw"):
        split(name, "hour,load", lines)


def split(name, header, lines, series=1):
    cut = len(lines) - NEXT_ROWS * series
    for path, part in ((f"{name}.csv", lines[:cut]), (f"{name}-next.csv", lines[cut:])):
        Path(path).write_text("\n".join([header, *part, ""]))


def record_model(name, options):
    release.kaf(f"train {name}.csv {options}")
    before, after = (
        release.forecast(f"{name}.kaf", name),
        release.forecast("new.kaf", name, after_learning=True),
    )
    return {
        "inspect": release.objects(f"inspect {name}.kaf"),
        "forecast": release.predictions(before),
        "widths": release.widths(before),
        "frozen": release.predictions(f"predict {name}.kaf {name}-next.csv"),
        "learning": release.predictions(f"predict {name}.kaf {name}-next.csv --learn --save new.kaf"),
        "forecast after learning": release.predictions(after),
        "widths after learning": release.widths(after),
    }


def main():
    folder = Path(__file__).with_name(kaf_cli.__version__)
    folder.mkdir()  # a release's record is never replaced
    os.chdir(folder)
    write_data()
    write_shops()
    write_seasons()
    models = {}
    for name, options in release.MODELS.items():
        models[name] = record_model(name, options)
        Path("new.kaf").unlink()
    Path("settings.yaml").write_text(yaml.safe_dump(models["auto"]["inspect"][0]["settings"]))
    Path("shops.yaml").write_text(yaml.safe_dump(models["shops"]["inspect"][0]["settings"]))
    interface = {
        "options": release.options(),
        "algos": [each["algo"] for each in release.objects("algos")],
        "columns": {command: release.columns(command) for command in release.TABLES},
        "keys": {command: release.keys(command) for command in release.REPORTS},
        "python": release.exported(),
    }
    Path("new.kaf").unlink()
    Path("models.json").write_text(json.dumps(models) + "\n")
    Path("interface.json").write_text(json.dumps(interface, indent=1) + "\n")


if __name__ == "__main__":
    main()
