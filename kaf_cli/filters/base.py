"""What every filter shares: its settings, its state, and the predict-then-learn loop."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError, UsageError
from kaf_cli.filters.delay_line import DelayLine
from kaf_cli.filters.grids import Grid, Sizes
from kaf_cli.filters.settings import USUAL_SETTINGS, OneOrMore, Setting, Settings, checked, flag
from kaf_cli.filters.state import Stateful, stored
from kaf_cli.numerics import backend
from kaf_cli.numerics.rowwise import State

# Past this size the square of a prediction overflows.
LARGEST_OUTPUT = 1e150
NUMPY_TUNING_ROWS = 800  # for a filter that has no C loop
CLIP_AFTER, CLIP_MEMORY = 10, 50  # errors

# Values this close count as equal, so that rounding never makes a choice.
TIE = 1 + 1e-9

CACHE_LINE, WORTH_ALIGNING = 64, 4096  # bytes


class DivergedError(KafError):
    """A filter's output stopped being a usable number."""


def padded(length: int, block: int = 4) -> int:
    """The length rounded up, so that the C loops can work on whole vectors. Padding holds zeros."""
    return -(-length // block) * block


def aligned(array: Floats) -> Floats:
    """A large array moved to start on a cache line. The C loops are slower on vectors that straddle two."""
    if array.nbytes < WORTH_ALIGNING:
        return array
    buffer = np.empty(array.nbytes + CACHE_LINE, np.uint8)
    copy = np.ndarray(array.shape, array.dtype, buffer, offset=-buffer.ctypes.data % CACHE_LINE)
    copy[...] = array
    return copy


class Filter(Stateful):
    """A function f(x) that starts at zero and learns from one sample (x, d) at a time.

    A subclass names its settings in `defaults`, which become attributes, and its learnt state in
    `blank` and `keys`. `tuning` has a grid for each setting that is to be chosen from the data, in the
    order in which they are tried.

    A `guarded` filter departs from its textbook form where that form would blow up.
    With a `clip`, it learns from no error larger than that multiple of its recent mean error.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    defaults: ClassVar[Settings] = {}
    declared: ClassVar[dict[str, Setting]] = USUAL_SETTINGS  # the range of each setting
    tuning: ClassVar[dict[str, Grid]] = {}
    tuning_rows: ClassVar[int] = 4000  # how many of the last rows tuning runs on
    loop: ClassVar[str | None] = None  # the C twin of predict and update, if there is one

    keys = stored("updates", "mean_error", "errors_seen")
    updates: int
    mean_error: float
    errors_seen: float

    def __init_subclass__(cls) -> None:
        # A subclass with equations of its own must not run its parent's C loop.
        if "loop" not in vars(cls) and {"predict", "update"} & vars(cls).keys():
            cls.loop = None
        if cls.loop is None and "name" in vars(cls):
            cls.tuning_rows = min(cls.tuning_rows, NUMPY_TUNING_ROWS)

    def __init__(self, inputs: int, *, guarded: bool = False, clip: float = 0.0, **settings: Any) -> None:
        self.inputs = inputs
        self.guarded, self.clip = guarded, clip
        self.settings = self.defaults | self.check(settings)
        vars(self).update(self.settings)
        vars(self).update(self.blank())

    @classmethod
    def check(cls, settings: Mapping[str, Any]) -> Settings:
        """The settings in their proper types, or a UsageError."""
        for name, value in settings.items():
            if value is not None and name not in cls.defaults:
                takes = ", ".join(map(flag, cls.defaults)) or "no filter options"
                raise UsageError(f"{cls.name} has no {flag(name)}. It takes {takes}.")
            if isinstance(value, list) and not isinstance(cls.declared[name], OneOrMore):
                raise UsageError(f"{cls.name} takes one {flag(name)}, not a list.")
        return checked(settings, cls.declared)

    @classmethod
    def grids(cls, given: Mapping[str, Any]) -> dict[str, Grid]:
        """A grid for each setting that tuning chooses and the user left open."""
        return {name: grid for name, grid in cls.tuning.items() if name not in given}

    @classmethod
    def in_data_units(cls, point: Mapping[str, float], sizes: Sizes, given: Mapping[str, Any]) -> Settings:
        """The settings that a point stands for. It has one value from each of the `grids`."""
        grids = cls.grids(given)
        return {name: value * grids[name].unit(sizes) for name, value in point.items()}

    def blank(self) -> State:
        return {"updates": 0, "mean_error": 0.0, "errors_seen": 0.0}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._align()

    def copy(self) -> Self:
        twin = super().copy()
        twin._align()
        return twin

    def _align(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(self, name, aligned(value))

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """joblib may unpickle arrays as read-only maps of a file, and the loops must write to them."""
        for name, value in attributes.items():
            read_only = isinstance(value, np.ndarray) and not value.flags.writeable
            setattr(self, name, np.array(value) if read_only else value)

    def predict(self, x: Floats) -> float:
        """f(x). It changes no state."""
        raise NotImplementedError

    def update(self, x: Floats, d: float, e: float) -> None:
        """Learn from the sample (x, d), whose error is e = d − f(x)."""
        raise NotImplementedError

    def reserve(self) -> None:
        """Make sure that the state arrays can take one more update."""

    def learn(self, inputs: Floats, targets: Floats) -> Floats:
        """Predict and then learn each target from its row of inputs. Returns the predictions."""
        tape = np.column_stack([inputs, targets]).astype(np.float64, order="C", copy=False)
        return self.run(DelayLine.side_by_side(self.inputs), tape)

    def run(
        self, line: DelayLine, tape: Floats, *, learn: bool = True, bounds: Floats | None = None
    ) -> Floats:
        """Predict each target on the tape past its first `line.reach` rows, and then learn from it.

        A NaN target is not learnt from: its prediction takes its place on the tape, so a run of NaNs
        is a forecast. A row whose window holds a NaN gets the prediction NaN. `bounds` gives the lowest
        and the highest prediction allowed in each row, as two rows.
        """
        predictions = np.empty(len(tape) - line.reach)
        loops = backend.loops if self.loop else None
        done = 0
        while done < len(predictions):
            if learn:
                self.reserve()
            arguments = (line, tape.reshape(-1), bounds, predictions, done, learn)
            try:
                done = loops.run(self, *arguments) if loops else self._run_numpy(*arguments)
            except (FloatingPointError, np.linalg.LinAlgError):
                remedy = "a smaller --step-size" if "step_size" in self.defaults else "a larger --epsilon"
                raise DivergedError(
                    f"{self.name} diverged: its predictions grew without limit. "
                    f"Give {remedy}, or let kaf choose the settings."
                ) from None
        return predictions

    @np.errstate(all="ignore")
    def _run_numpy(
        self, line: DelayLine, cells: Floats, bounds: Floats | None, out: Floats, start: int, learn: bool
    ) -> int:
        for row in range(start, len(out)):
            if learn:
                self.reserve()
            at = (line.reach + row + 1) * line.width - 1
            x, base, actual = line.window(cells, at), line.base(cells, at), cells[at]
            if math.isnan(base + x.sum()):
                out[row] = math.nan
                if math.isnan(actual) and at >= line.width:
                    cells[at] = cells[at - line.width]  # or frequent gaps would keep the window from filling
                continue
            y = self.predict(x)
            out[row] = base + y if bounds is None else min(max(base + y, bounds[0, row]), bounds[1, row])
            if not abs(y) < LARGEST_OUTPUT:
                raise FloatingPointError
            if math.isnan(actual):
                cells[at] = out[row]
            elif learn:
                d, e = actual - base, actual - base - y
                if self.clip:
                    e = self._clipped(e)
                    d = y + e
                self.update(x, d, e)
        return len(out)

    def _clipped(self, e: float) -> float:
        most = math.inf if self.errors_seen < CLIP_AFTER else self.clip * self.mean_error
        self.errors_seen = min(self.errors_seen + 1, CLIP_MEMORY)
        self.mean_error += (abs(e) - self.mean_error) * (1 / self.errors_seen)
        return math.copysign(min(abs(e), most), e)
