"""Remake the sample series. Run it with reservoirpy and statsmodels installed."""

from collections.abc import Iterable
from pathlib import Path

HERE = Path(__file__).parent
STEPS_PER_UNIT = 10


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


def write(name: str, header: str, rows: Iterable[str]) -> None:
    (HERE / name).write_text("\n".join([header, *rows, ""]), newline="\n")


def main() -> None:
    from reservoirpy.datasets import santafe_laser
    from statsmodels.datasets import co2

    write("mackey_glass.csv", "value", (f"{value:.6f}" for value in mackey_glass()))
    write("laser.csv", "intensity", (f"{value:.0f}" for value in santafe_laser().ravel()))
    co2.load().data.to_csv(HERE / "co2.csv", index_label="time", lineterminator="\n")


if __name__ == "__main__":
    main()
