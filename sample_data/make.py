"""Remake the sample series. Run it with reservoirpy and statsmodels installed."""

import math
import random
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

HERE = Path(__file__).parent
STEPS_PER_UNIT = 10

FIRST_DAY, SOLD_DAYS, PLANNED_DAYS = date(2023, 1, 2), 896, 28
ITEMS = {
    "coffee": (120, 0.1),
    "ice cream": (60, -0.45),
    "soup": (35, 0.35),
}  # daily sales; winter's extra share
WEEKDAYS = (0.85, 0.85, 0.9, 1.0, 1.2, 1.4, 0.8)  # from Monday
PROMOTIONS = {"none": 1.0, "flyer": 1.3, "discount": 1.8}


class Day(NamedTuple):
    date: date
    item: str
    promo: str
    expected: float
    sales: int


def mackey_glass(count: int = 5000, delay: int = 30, spacing: int = 6, settling: int = 3000) -> list[float]:
    """dx/dt = 0.2 x(t - delay) / (1 + x(t - delay)^10) - 0.1 x(t), by Heun's method from x = 1.2."""

    def slope(now: float, delayed: float) -> float:
        # Products round alike everywhere and powers may not; chaos would magnify the last bit.
        square = delayed * delayed
        fourth = square * square
        return 0.2 * delayed / (1 + fourth * fourth * square) - 0.1 * now

    step, lag = 1 / STEPS_PER_UNIT, delay * STEPS_PER_UNIT
    x = [1.2] * (lag + 1)
    for _ in range((settling + count * spacing) * STEPS_PER_UNIT):
        first = slope(x[-1], x[-1 - lag])
        second = slope(x[-1] + step * first, x[-lag])
        x.append(x[-1] + step * (first + second) / 2)
    return x[lag + settling * STEPS_PER_UNIT :: spacing * STEPS_PER_UNIT][:count]


def shop(seed: int = 11) -> Iterator[Day]:
    """Each item's days. A promotion runs from Thursday to Saturday, and the shop shuts on 25 December."""
    draw = random.Random(seed).random  # the one method whose numbers Python promises to keep
    for item, (usual, winter) in ITEMS.items():
        for number in range(SOLD_DAYS + PLANNED_DAYS):
            day = FIRST_DAY + timedelta(number)
            if day.weekday() == 0:
                offer = ("flyer", "discount", "none")[min(int(6 * draw()), 2)]
            promo = offer if 3 <= day.weekday() <= 5 else "none"
            level = usual * (1 + 0.05 * number / 365) * (1 + winter * math.cos(math.tau * number / 365.25))
            expected = (
                level * WEEKDAYS[day.weekday()] * PROMOTIONS[promo] * ((day.month, day.day) != (12, 25))
            )
            noise = math.sqrt(expected + (0.05 * expected) ** 2) * NormalDist().inv_cdf(draw())
            yield Day(day, item, promo, expected, max(0, round(expected + noise)))


def shop_rows() -> tuple[list[str], list[str]]:
    """The days that are over, with their sales, and the days that are planned."""
    days, today = sorted(shop()), FIRST_DAY + timedelta(SOLD_DAYS)
    sold = [f"{day.date},{day.item},{day.promo},{day.sales}" for day in days if day.date < today]
    return sold, [f"{day.date},{day.item},{day.promo}" for day in days if day.date >= today]


def write(name: str, header: str, rows: Iterable[str]) -> None:
    (HERE / name).write_text("\n".join([header, *rows, ""]), newline="\n")


def main() -> None:
    from reservoirpy.datasets import santafe_laser
    from statsmodels.datasets import co2

    sold, planned = shop_rows()
    write("sales.csv", "date,item,promo,sales", sold)
    write("plan.csv", "date,item,promo", planned)
    write("mackey_glass.csv", "value", (f"{value:.6f}" for value in mackey_glass()))
    write("laser.csv", "intensity", (f"{value:.0f}" for value in santafe_laser().ravel()))
    co2.load().data.to_csv(HERE / "co2.csv", index_label="time", lineterminator="\n")


if __name__ == "__main__":
    main()
