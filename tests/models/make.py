"""Save a model of the present format, with every algo, and what it predicts next. It never replaces one."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from kaf_cli.forecast import archive
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.model_file import save_all
from kaf_cli.forecast.options import ALGOS, AUTO, takes
from kaf_cli.forecast.pooling import fit_pool
from kaf_cli.forecast.request import Request
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.table import table_from_frame
from kaf_cli.series.series import Series

sys.path.insert(0, str(Path(__file__).parent.parent))
from examples import wave

PAST, NEXT = 150, 10
MEMBERS = [{"algo": algo, "window": 3} for algo in ("naive", "rls")] + [
    {"algo": "sm-kap", "window": 3, "budget": 6},
    {"algo": "rbf-rls", "window": 3, "budget": 6},
    {"algo": "pooled", "season": [7]},
    {"algo": "direct", "season": [7]},
]


def frame():
    """Daily values with an offer and a pay day, the same for each algo. The last rows are held back."""
    days, offer = pd.date_range("2024-01-01", periods=PAST + NEXT), 1.0 * (np.arange(PAST + NEXT) % 11 == 0)
    values = (wave(PAST + NEXT, period=7) + 4 * offer + 9 * (days.day == 1)).round(2)
    return pd.DataFrame({"ds": days, "y": values, "offer": offer})


def trained():
    """A forecaster for each algo. That of `auto` has every kind of member."""
    rows = pd.concat(frame()[:PAST].assign(unique_id=algo) for algo in (AUTO, *ALGOS[:-1]))
    table = table_from_frame(rows, ReadOptions(known=("offer",)))
    pool = fit_pool([Series.of(wave(60, seed)) for seed in range(8)], Request())
    for series in table.series:
        given = {"algo": series.id, "window": 3, "budget": 6 if takes(series.id, "budget") else None}
        if series.id == AUTO:
            given["members"] = MEMBERS
        elif takes(series.id, "inputs") and not series.id.endswith("naive"):
            given |= {"inputs": "levels", "base": "last"}
        rows = series if series.id == AUTO else series[-24:]
        if series.id == "ets":  # only a model without known columns has a screen
            rows = replace(rows, known=rows.known[:, :0])
        forecaster = Forecaster.untrained(rows, Request.parse(given), table.schema, pool)
        forecaster.update(rows)
        yield forecaster


def main():
    path, forecasters = Path(__file__).with_name(f"format-{archive.VERSION}.kaf"), list(trained())
    with path.open("xb") as file:
        save_all(file, forecasters)

    rest = frame()[PAST:]
    made = {
        each.id: each.update(
            rest.y.tolist(), known=rest.offer if each.model.context.knowns else None, level=90
        )
        for each in forecasters
    }
    expected = {
        "values": rest.y.tolist(),
        "known": rest.offer.tolist(),
        "next_time": str(rest.ds.iloc[0].date()),
        "series": {name: [each.prediction.tolist(), each.upper.tolist()] for name, each in made.items()},
    }
    path.with_suffix(".json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
