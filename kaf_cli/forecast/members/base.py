"""The interface of a member."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from kaf_cli.arrays import Floats
from kaf_cli.filters.state import Stateful
from kaf_cli.forecast.chunk import Chunk
from kaf_cli.forecast.declared import MemberSettings

if TYPE_CHECKING:
    from kaf_cli.forecast.backtest import Backtest

Settings = TypeVar("Settings", bound=MemberSettings)


class Context(NamedTuple):
    """What a member is told of its series, apart from its own settings."""

    exogs: int = 0
    knowns: int = 0
    step_seconds: float | None = None  # the mean step, in a series with dates
    periods: tuple[int, ...] = ()  # the seasons that the calendar suggests
    pool: Any = None  # the regression that the series of its file share


class Forecasts(NamedTuple):
    one_step: Floats  # for each row
    multi_step: Floats  # for each origin and step ahead


class Predictor(Stateful):
    """Anything that can follow a series and forecast it. NaN stands for no prediction."""

    history_rows = 4096  # that a model must keep, to choose it or to backtest it
    one_step_favour = 1.0  # multiplies its prior weight one step ahead

    def expect(self, rows: int) -> None:
        """Told to a new predictor: it is about to be trained on this many rows."""

    def run(self, chunk: Chunk, *, learn: bool) -> Floats:
        """Predict each row and then observe it. Without `learn` it keeps its place but learns nothing.

        How the rows are split into chunks must change no bit of the result.
        """
        raise NotImplementedError

    def forecast(self, chunk: Chunk) -> Floats:
        """Predict these next rows, which have no values. The first is as `run` would have it."""
        raise NotImplementedError

    def restart(self) -> None:
        """Begin a separate series, and keep what was learnt."""
        raise NotImplementedError

    def backtest(self, backtest: "Backtest") -> Forecasts:
        """Called on a new predictor, which is then thrown away. Override it where there is a quicker way."""
        return backtest.step_through(self)


class Member(Predictor, Generic[Settings]):
    """A predictor that a model can hold, under an `algo` name."""

    title: ClassVar[str]
    settings_type: ClassVar[type[MemberSettings]] = MemberSettings

    def __init__(self, settings: Settings, context: Context) -> None:
        self.settings, self.context = settings, context

    def seasons(self) -> Sequence[int]:
        """The periods that it makes use of."""
        return ()

    def describe(self) -> str:
        """What it is, in a few words for a report."""
        return self.title
