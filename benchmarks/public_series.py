"""The series on which accuracy is measured. Each ships in a PyPI package or is generated."""

from collections.abc import Iterator
from typing import NamedTuple

import generated
import numpy as np
from numpy.typing import ArrayLike
from reservoirpy import datasets as reservoirpy
from river import datasets as river
from statsmodels import datasets as statsmodels
from statsmodels.datasets import elec_equip

from kaf_cli.arrays import Floats


class Series(NamedTuple):
    name: str
    source: str
    values: Floats
    season: int  # 1 if there is none


def _series(name: str, source: str, values: ArrayLike, season: int = 1) -> Series:
    return Series(name, source, np.array(values, np.float64).ravel(), season)


def public_series() -> Iterator[Series]:
    yield _series("Mackey-Glass with noise", "generated", generated.series(5000))
    yield _series("Santa Fe laser", "reservoirpy", reservoirpy.santafe_laser())
    yield _series("Lorenz system, x", "reservoirpy", reservoirpy.lorenz(5000)[:, 0])

    # The peers take no gaps, so every forecaster gets the 59 blank weeks interpolated.
    yield _series("Mauna Loa CO2, weekly", "statsmodels", statsmodels.co2.load().data.interpolate(), 52)
    yield _series("El Niño, monthly", "statsmodels", statsmodels.elnino.load().data.iloc[:, 1:], 12)
    yield _series("Electrical equipment, monthly", "statsmodels", elec_equip.load().data, 12)
    yield _series("US unemployment, quarterly", "statsmodels", statsmodels.macrodata.load().data["unemp"], 4)
    yield _series("Sunspots, yearly", "statsmodels", statsmodels.sunspots.load().data["SUNACTIVITY"], 11)
    yield _series("Nile flow, yearly", "statsmodels", statsmodels.nile.load().data["volume"])

    yield _series("Airline passengers, monthly", "River", [y for _, y in river.AirlinePassengers()], 12)
    yield _series("Water flow, hourly", "River", [y for _, y in river.WaterFlow()], 24)
    yield _series("Approval rating, daily", "River", [y for _, y in river.TrumpApproval()])
