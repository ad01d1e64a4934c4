"""Predictions on their way from a workflow to whoever asked for them."""

from typing import NamedTuple, Protocol

from kaf_cli.arrays import Ints
from kaf_cli.forecast.forecaster import Forecaster, Predictions


class Answer(NamedTuple):
    forecaster: Forecaster
    made: Predictions
    places: Ints | None = None  # of the rows in the input, where series may be interleaved


class Sink(Protocol):
    """Where answers go. A model is saved only after `secure` or `finish`, so that no answer is lost."""

    def write(self, answers: list[Answer]) -> None: ...

    def secure(self) -> None:
        """Make what was written outlast a crash."""

    def finish(self, like: Forecaster) -> None:
        """Complete the output. One without rows still has the columns that suit `like`."""
