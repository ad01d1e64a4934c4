"""Seeded data of any size. Most is the Mackey-Glass sample over and over, each time with fresh noise."""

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


def write_interleaved(path: Path, how_many: int, steps: range) -> Path:
    """Hourly series in time order, so that each id comes once in every `how_many` lines."""
    cells = _cells(how_many * len(steps))
    with path.open("w") as file:
        file.write("id,time,value\n")
        for step in steps:
            time = np.datetime64("2020-01-01T00:00:00") + 3600 * step
            file.writelines(
                f"s{number},{time},{cell}\n" for number, cell in enumerate(islice(cells, how_many))
            )
    return path


def write_monthly_sales(past: Path, future: Path, how_many: int, horizon: int) -> None:
    """Series of 60 to 120 months that end together, each with its own size, trend, season and noise."""
    random = np.random.default_rng(0)
    with past.open("w") as before, future.open("w") as after:
        for file in (before, after):
            file.write("unique_id,ds,y\n")
        for number in range(how_many):
            steps = np.arange(-random.integers(60, 121), horizon)
            level = (
                random.normal(7, 1) + random.normal(random.normal(0.003, 0.003), 0.015, len(steps)).cumsum()
            )
            season = random.uniform(0, 0.25) * np.sin(2 * np.pi * (steps / 12 + random.random()))
            values = np.exp(level + season + random.normal(0, random.uniform(0.02, 0.12), len(steps)))
            for step, value in zip(steps, values, strict=True):
                line = f"s{number},{np.datetime64('2024-01') + step}-01,{value:.1f}\n"
                (before if step < 0 else after).write(line)
