"""Save a model of the present format, with every filter, and what it predicts next. It never replaces one."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from kaf_cli.forecast import model_file
from kaf_cli.forecast.forecaster import Forecaster, save_all
from kaf_cli.forecast.options import ALGOS, resolve, takes
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.table import read_table

sys.path.insert(0, str(Path(__file__).parent.parent))
from examples import cells, hours, wave


def main():
    values, next_values = np.split(wave(230), [220])
    rows = zip(hours(220), cells(values), cells(wave(220, seed=1)), strict=True)
    lines = [f"{algo},{','.join(row)}\n" for row in rows for algo in ALGOS]
    with tempfile.NamedTemporaryFile("w") as file:
        file.write("".join(["unique_id,ds,y,wind\n", *lines]))
        file.flush()
        table = read_table(file.name, ReadOptions(exog=("wind",)))

    forecasters = []
    for series in table.series:
        given = {"algo": series.id, "window": 3, "budget": 12 if takes(series.id, "budget") else None}
        forecasters.append(Forecaster.untrained(series, resolve(given), table.schema))
        forecasters[-1].update(series)
    path = Path(__file__).with_name(f"format-{model_file.VERSION}.kaf")
    with path.open("xb") as file:
        save_all(file, forecasters)

    made = {each.id: each.update(next_values, [0.5] * len(next_values), level=90) for each in forecasters}
    series = {name: [each.prediction.tolist(), each.upper.tolist()] for name, each in made.items()}
    expected = {"values": next_values.tolist(), "next_time": hours(1, 220)[0], "series": series}
    path.with_suffix(".json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
