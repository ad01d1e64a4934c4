"""Record the installed release in a new folder here. Run it with the Python that has that release."""

import json
import os
import sys
from pathlib import Path

import numpy as np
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


def split(name, header, lines, series=1):
    cut = len(lines) - NEXT_ROWS * series
    for path, part in ((f"{name}.csv", lines[:cut]), (f"{name}-next.csv", lines[cut:])):
        Path(path).write_text("\n".join([header, *part, ""]))


def record_model(name, options):
    release.kaf(f"train {name}.csv {options}")
    return {
        "inspect": release.objects(f"inspect {name}.kaf"),
        "forecast": release.predictions(f"predict {name}.kaf"),
        "frozen": release.predictions(f"predict {name}.kaf {name}-next.csv"),
        "learning": release.predictions(f"predict {name}.kaf {name}-next.csv --learn --save new.kaf"),
        "forecast after learning": release.predictions("predict new.kaf"),
    }


def main():
    folder = Path(__file__).with_name(kaf_cli.__version__)
    folder.mkdir()  # a release's record is never replaced
    os.chdir(folder)
    write_data()
    models = {}
    for name, options in release.MODELS.items():
        models[name] = record_model(name, options)
        Path("new.kaf").unlink()
    Path("settings.yaml").write_text(yaml.safe_dump(models["auto"]["inspect"][0]["settings"]))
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
