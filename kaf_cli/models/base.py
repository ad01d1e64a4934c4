"""What a model is, and what it is told."""

from collections.abc import Sequence
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints
from kaf_cli.models.declared import MemberSettings
from kaf_cli.numerics.ragged import Index
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.days import WEEKEND
from kaf_cli.series.panel import Panel

Settings = TypeVar("Settings", bound=MemberSettings)

CHUNK = 8192  # rows of a series at a time, so that the working arrays stay in the cache
KEPT_ROWS = 4096  # enough to choose a model and to backtest it
LONGEST_SEASON = 2500  # steps, of one that is looked for; a week of five-minute values fits
MOST_GROUPS = 6  # id columns that tell which series are siblings
SPARSE = 0.2  # the share of zeros from which a series is intermittent


class Traits(NamedTuple):
    """What is true of one series. `forecast/traits.py` works it out, and every model reads it."""

    step_seconds: float | None = None  # the mean step, in a series with dates
    calendar_periods: tuple[int, ...] = ()  # the seasons that such a step suggests
    seasons: tuple[int, ...] = ()  # those that were given, or that its values show
    periods: tuple[int, ...] = ()  # those that are worth following, shortest first
    repeats: bool = True  # whether the shortest of those has come round often enough to judge values by
    zeros: float = 0.0  # their share of the recent values
    never_negative: bool = False
    weekend: tuple[int, ...] = WEEKEND  # Monday is 0
    groups: tuple[str, ...] = ()  # its cells in the id columns, if those are several
    censor: int | None = None  # the column that says which values are only lower bounds
    in_percent: bool = False  # whether its values were written with %
    is_share: bool = False  # whether they have also stayed between 0 and 100
    start: int = 0  # the number of the step at which it began, after zeros
    total_of: str | None = None  # for a running total, the span after which it starts again
    compounds: bool = False  # whether it grows or shrinks by a steady percentage
    trusts_slope: bool = False  # whether any clear slope goes on, as in a model from 0.2 until it is retuned
    closed: tuple[int, ...] = ()  # the slots of its `cycle` that are always 0

    @property
    def given(self) -> "Traits":
        """Those alone that need no value."""
        names = "step_seconds calendar_periods weekend groups censor in_percent trusts_slope"
        return Traits(**{name: getattr(self, name) for name in names.split()})

    @property
    def cycle(self) -> int:
        """The longest period that holds the shortest whole, as a week holds its days; or 1."""
        return max((each for each in self.periods if each % self.periods[0] == 0), default=1)

    @property
    def intermittent(self) -> bool:
        """Whether zeros are so common that they have a probability of their own, and no sale is wild."""
        return self.zeros > SPARSE


class Context(NamedTuple):
    """What the series of one file have in common."""

    exogs: int = 0  # columns, as is the next
    knowns: int = 0
    pool: Any = None  # what they have learnt from each other

    @property
    def usual(self) -> Any:
        """The effects that are usual among them, if they have a pool."""
        return self.pool and self.pool.usual


class Adjustment(NamedTuple):
    """value = factor × adjusted value + amount, for each row."""

    rows: Panel  # adjusted, and NaN on a closed day
    factors: Floats | None = None
    amounts: Floats | float = 0.0

    def restore(self, predictions: Floats) -> Floats:
        """Put the effects back into predictions of the adjusted values."""
        return predictions if self.factors is None else predictions * self.factors + self.amounts

    def followed_by(self, later: "Adjustment") -> "Adjustment":
        """With another, which was made to the adjusted rows."""
        if self.factors is None or later.factors is None:
            return later if self.factors is None else self
        amounts = self.factors * later.amounts + self.amounts
        return Adjustment(later.rows, self.factors * later.factors, amounts)


class Batch(Panel):
    """Rows to predict, with what was known of each series before each. `Bounds` makes them."""

    def __init__(self, panel: Panel, guide: Floats, marks: Floats) -> None:
        vars(self).update(vars(panel))
        self.guide = guide  # a row for the ages, two for the bounds and two for the domain
        self.marks = marks  # the screen's, as two columns

    @property
    def ages(self) -> Floats:
        """How many values have gone missing since the last."""
        return self.guide[0]

    @property
    def bounds(self) -> Floats:
        """The lowest and the highest prediction allowed."""
        return self.guide[1:3]

    @property
    def domain(self) -> Floats:
        """The lowest and the highest value possible."""
        return self.guide[3:5]

    @property
    def tamed(self) -> Floats:
        """The values with each odd one pulled in, for a method that goes by squared errors."""
        return self.values - self.marks[:, 0]

    @property
    def shifts(self) -> Floats:
        """How far the level moved for good at each row; mostly 0."""
        return self.marks[:, 1].copy()

    def bounded(self, predictions: Floats) -> Floats:
        return np.minimum(np.maximum(predictions, self.guide[1]), self.guide[2])

    def possible(self, values: Floats) -> Floats:
        return np.minimum(np.maximum(values, self.guide[3]), self.guide[4])

    def _part(self, rows: Index, offsets: Ints, starts: Ints) -> Self:
        panel = Panel(self.table[rows], self.clock[rows], offsets, starts, self.exogs)
        guide = self.guide[:, rows] if isinstance(rows, slice) else self.guide.take(rows, axis=1)
        return type(self)(panel, np.ascontiguousarray(guide), self.marks[rows])


class Model(Rowwise, Generic[Settings]):
    """A method that follows a block of series and forecasts them. NaN stands for no prediction.

    It has a row of state for every series of the block, and is given no rows of those whose settings are
    None. No bit of a result may depend on how the rows are split between calls, or on the other series.
    """

    title: ClassVar[str]
    settings_type: ClassVar[type[MemberSettings]] = MemberSettings
    constants: ClassVar[dict[str, Any]] = {}  # all that its saved state depends on
    one_step_favour: ClassVar[float] = 1.0  # multiplies its prior weight for the next step
    reads_steps: ClassVar[bool] = False  # whether it tells its place in a season from a row's step number

    def __init__(
        self, settings: Sequence[Settings | None], traits: Sequence[Traits], context: Context
    ) -> None:
        self.settings, self.context = list(settings), context
        self.active = np.array([each is not None for each in settings])
        self.kept_rows = KEPT_ROWS * self.active  # that `fit` and a backtest should be given

    def observe(self, batch: Batch, *, learn: bool) -> Floats:
        """Predict each row, and then take it in. Without `learn` it keeps its place but learns nothing."""
        raise NotImplementedError

    def forecast(self, batch: Batch) -> Floats:
        """Predict these next rows, which have no values. It changes nothing."""
        return self.copy().observe(batch, learn=False)

    def fit(self, history: Batch, traits: Sequence[Traits]) -> None:
        """Fit afresh on the last rows that it has observed. The schedule says when."""

    def rest(self, due: Flags, outdone: Flags) -> None:
        """Told before a fit: where others predict the next step far better. A dear model may skip it."""

    def expect(self, rows: Ints) -> None:
        """Told to a new model: it is about to be trained on this many rows of each series."""

    def restart(self) -> None:
        """Begin separate series, and keep what was learnt."""
        raise NotImplementedError

    def seasons(self, series: int) -> Sequence[int]:
        """The periods that it makes use of."""
        return ()

    def parts(self, series: int) -> list[tuple[str, float]]:
        """Each member that it runs for a series, in a few words, with its share of the prediction."""
        return [(self.title, 1.0)]
