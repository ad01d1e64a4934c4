"""Small generated series, and files of them."""

from pathlib import Path

import numpy as np


def wave(count, seed=0, period=12, noise=0.3):
    steps = np.arange(count)
    return 10 + 3 * np.sin(2 * np.pi * steps / period) + np.random.default_rng(seed).normal(0, noise, count)


def hours(count, start=0):
    return [
        str(np.datetime64("2024-01-01T00:00:00") + np.timedelta64(start + hour, "h")) for hour in range(count)
    ]


def cells(values):
    return ["" if np.isnan(value) else repr(float(value)) for value in values]


def dated(values, start=0):
    """Lines of hourly data, without a header."""
    return [f"{time},{cell}\n" for time, cell in zip(hours(len(values), start), cells(values), strict=True)]


def interleaved(series, start=0):
    """Lines with an id first, in time order."""
    lines = [[f"{name},{line}" for line in dated(values, start)] for name, values in series.items()]
    return [line for group in zip(*lines, strict=True) for line in group]


def write(name, lines, header="time,value\n"):
    Path(name).write_text("".join([header, *lines]), encoding="utf-8")
    return name


IDS = "unique_id,ds,y\n"
