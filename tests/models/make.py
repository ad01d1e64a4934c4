"""Save a model of the present format, with every algo, and what it predicts next. It never replaces one."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from kaf_cli.api.forecaster import Forecaster
from kaf_cli.forecast.block import Block
from kaf_cli.forecast.request import Request
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.table import table_from_frame
from kaf_cli.models.options import ALGOS, AUTO, takes
from kaf_cli.store import archive
from kaf_cli.store.collection import Collection
from kaf_cli.store.records import Shared
from kaf_cli.workflows.train import pool_of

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


def siblings():
    """Two years of other series, so that the pool has effects and a shape of the year."""
    days = pd.date_range(end="2024-05-29", periods=750)
    offer, year = 1.0 * (np.arange(750) % 11 == 0), 1 + 0.3 * np.sin(2 * np.pi * days.dayofyear / 365)
    rows = pd.concat(
        pd.DataFrame(
            {
                "unique_id": f"s{seed}",
                "ds": days,
                "y": (wave(750, seed, period=7) + 4 * offer) * year,
                "offer": offer,
            }
        )
        for seed in range(4)
    )
    return table_from_frame(rows, ReadOptions(known=("offer",))).series


def trained():
    """A forecaster for each algo. That of `auto` has every kind of member."""
    rows = pd.concat(frame()[:PAST].assign(unique_id=algo) for algo in (AUTO, *ALGOS[:-1]))
    table = table_from_frame(rows, ReadOptions(known=("offer",)))
    pool = pool_of(siblings(), Request())
    shared, forecasters = Shared(table.schema, pool), []
    for series in table.series:
        given = {"algo": series.id, "window": 3, "budget": 6 if takes(series.id, "budget") else None}
        if series.id == AUTO:
            given["members"] = MEMBERS
        elif takes(series.id, "inputs") and not series.id.endswith("naive"):
            given |= {"inputs": "levels", "base": "last"}
        rows = series if series.id == AUTO else series[-24:]
        if series.id == "ets":
            rows = replace(rows, known=rows.known[:, :0])
        forecaster = Forecaster(
            Block.untrained([rows], Request.parse(given), pool if series.id == AUTO else None), shared
        )
        forecaster.update(rows)
        forecasters.append(forecaster)
    return shared, forecasters


def main():
    path, (shared, forecasters) = Path(__file__).with_name(f"format-{archive.VERSION}.kaf"), trained()
    with path.open("xb") as file:
        Collection(shared, [each.block for each in forecasters]).save(file)

    rest = frame()[PAST:]
    made = {
        each.id: each.update(
            rest.y.tolist(), known=rest.offer if each.block.context.knowns else None, level=90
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
