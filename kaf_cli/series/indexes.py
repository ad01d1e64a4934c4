"""The times of a pandas index."""

from typing import Any

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.series.ticks import MINUTE
from kaf_cli.series.times import Times


def index_times(values: object) -> tuple[Times | None, str | None]:
    """The dates of a pandas Series, if it has any, and the name of their zone."""
    index: Any = getattr(values, "index", None)
    unit = "D"
    if hasattr(index, "to_timestamp"):
        index, unit = (
            index.to_timestamp(),
            {"Y": "Y", "A": "Y", "M": "M", "Q": "M"}.get(index.freqstr[0], "D"),
        )
    elif getattr(index, "inferred_type", None) == "date":
        return Times(np.array(index, "M8[D]").astype("M8[us]").astype(np.int64), unit=unit), None
    if not hasattr(index, "tz"):
        return None, None
    if index.hasnans:
        raise KafError("The index of the series has a missing time (NaT). Drop that row, or give it a time.")
    local, ticks = (each.to_numpy("M8[us]").astype(np.int64) for each in (index.tz_localize(None), index))
    if index.tz is None:
        times = Times(ticks, unit=unit)
        return Times(ticks, unit=times.exact_unit()), None
    zone = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    return Times(ticks, ((local - ticks) // MINUTE).astype(np.int16)), zone
