"""The migration from model format 1, which release 0.1 wrote."""

import io
from collections.abc import Iterator
from zipfile import ZipFile

import numpy as np

from kaf_cli.filters.state import State
from kaf_cli.forecast.archive import with_arrays
from kaf_cli.series.timeline import Timeline

# Format 1 does not tell what was given from what was chosen. These are taken as given.
_REQUESTED = ("algo", "window", "season", "horizon", "min", "max", "budget")


def records(document: State, entries: ZipFile) -> Iterator[tuple[str | None, State]]:
    """Each series' id, and its record in the present format."""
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
    members = old.get("members") or [old]
    return {
        "request": old if old.get("raw") else common,
        "settings": common | {"members": members},
        "exog_columns": entry["exogs"],
        "known_columns": 0,
        "step_seconds": timeline.step_seconds,
        "calendar_periods": timeline.seasons(),
        "timeline": entry["timeline"],
        "state": {
            "samples": state["learnt"],
            "history": {"table": state["recent"], "clock": np.empty(0)},
            "bounds": state["fence"],
            "predictor": _predictor(state["engine"]),
            "spread": state["spread"],
        },
    }


def _predictor(engine: State) -> State:
    if "filter" in engine:
        return {"window": engine["tail"], "filter": engine["filter"]}
    members = {name: _predictor(part) for name, part in engine.items() if name.startswith("member_")}
    return {"absolute_errors": engine["absolute"], "squared_errors": engine["squared"], **members}
