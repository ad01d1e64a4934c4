"""The migration from model format 1, which release 0.1 wrote."""

import io
from collections.abc import Iterator
from zipfile import ZipFile

import numpy as np

from kaf_cli.numerics.rowwise import State
from kaf_cli.series.timeline import Timeline
from kaf_cli.store.archive import with_arrays

# Format 1 does not tell what was given from what was chosen. These are taken as given.
_REQUESTED = ("algo", "window", "season", "horizon", "min", "max", "budget")
ANOMALY = 8.0  # times the scale


def records(document: State, entries: ZipFile) -> Iterator[tuple[str | None, State]]:
    """Each series' id, and its record in format 2."""
    for number, entry in enumerate(document["series"]):
        numbers = io.BytesIO(entries.read(f"series/{number}.npy"))
        # Read by hand, since `np.load` takes the memory that a header asks for before it looks at the data.
        np.lib.format.read_magic(numbers)
        if np.lib.format.read_array_header_1_0(numbers)[2] != np.dtype("<f8"):
            raise ValueError("an array is not of float64")
        yield entry["id"], _record(entry, with_arrays(entry["state"], numbers))


def _record(entry: State, state: State) -> State:
    old, timeline = entry["settings"], Timeline.from_json(entry["timeline"])
    common = {name: old[name] for name in _REQUESTED if name in old}
    members, kept = old.get("members") or [old], state["recent"]
    return {
        "request": old if old.get("raw") else common,
        "settings": common | {"members": members},
        "plain": True,
        "exog_columns": entry["exogs"],
        "known_columns": 0,
        "step_seconds": timeline.step_seconds,
        "calendar_periods": timeline.seasons(),
        "time_rules": {},
        "timeline": entry["timeline"],
        "state": {
            "samples": state["learnt"],
            "warm_up": 0,
            "values_to_retune": 0,
            "cleaner": {},
            "bounds": state["fence"],
            "predictor": _predictor(state["engine"]),
            "distribution": _distribution(state["spread"], state["fence"]["steps"]),
            "history": {
                "table": kept,
                "clock": np.empty(0),
                "cleaned": kept[:, -1],
                "last": state["fence"]["last"],
            },
            "reviews": {"rows": len(kept), "next": len(kept) + 1, "since": 0, "owed": True},
        },
    }


def _distribution(spread: State, steps: int) -> State:
    """Format 1 kept the sizes of errors, over a squared mean of roots, and not their signs."""
    count = spread["count"]
    sizes = spread["ratios"][len(spread["ratios"]) - min(count, len(spread["ratios"])) :]
    short, long = (float(spread[memory]["means"][0]) ** 2 for memory in ("short", "long"))
    unit = float(np.minimum(sizes, ANOMALY).mean()) if sizes.any() else 1.0
    residuals = np.column_stack([sizes, -sizes]).reshape(-1, 1) / unit
    means = [spread["long"]["counts"][0], unit * (0.7 * short + 0.3 * long), 0, 1, 0, 0, 0, 0]
    return {
        "sample": np.hstack([np.zeros_like(residuals), residuals, np.ones_like(residuals)]),
        "count": len(residuals),
        "position": steps,
        "scale": {"means": np.array(means, np.float64)},
        "steps_ahead": dict.fromkeys(("steps", "growth", "correlation"), np.empty(0)),
    }


def _predictor(engine: State) -> State:
    if "filter" in engine:
        return {"window": engine["tail"], "filter": engine["filter"]}
    members = {name: _predictor(part) for name, part in engine.items() if name.startswith("member_")}
    errors = {"absolute_errors": engine["absolute"], "squared_errors": engine["squared"]}
    return {"rows_for_leaders": 0, **errors, **members}
