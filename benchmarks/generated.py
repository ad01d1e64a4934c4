"""Series of any length: the Mackey-Glass sample over and over, each time with fresh noise."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaf_cli.arrays import Floats

CLEAN = np.loadtxt(Path(__file__).parents[1] / "sample_data" / "mackey_glass.csv", skiprows=1)
NOISE = 0.04
WINDOW = 7


def _passes(count: int) -> Iterator[Floats]:
    random = np.random.default_rng(0)
    for start in range(0, count, len(CLEAN)):
        yield (CLEAN - CLEAN.mean() + random.normal(0, NOISE, len(CLEAN)))[: count - start]


def series(count: int) -> Floats:
    return np.concatenate(list(_passes(count)))


def pairs(values: Floats) -> tuple[Floats, Floats]:
    """Each window, and the value after it."""
    return sliding_window_view(values[:-1], WINDOW).copy(), values[WINDOW:]


def _cells(count: int) -> Iterator[str]:
    return (f"{value:.6f}" for values in _passes(count) for value in values.tolist())


def write_series(path: Path, count: int) -> Path:
    with path.open("w") as file:
        file.write("value\n")
        file.writelines(f"{cell}\n" for cell in _cells(count))
    return path


def write_dated_series(path: Path, count: int) -> Path:
    minutes = np.datetime_as_string(np.datetime64("2020-01-01T00:00:00") + 60 * np.arange(count))
    with path.open("w") as file:
        file.write("time,value\n")
        file.writelines(f"{minute},{cell}\n" for minute, cell in zip(minutes, _cells(count), strict=True))
    return path


def write_many_series(path: Path, how_many: int, length: int) -> Path:
    cells = _cells(how_many * length)
    with path.open("w") as file:
        file.write("id,value\n")
        for number in range(how_many):
            file.writelines(f"s{number},{cell}\n" for cell in islice(cells, length))
    return path
