"""Any filter as a scikit-learn regressor, on any X and y."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kaf_cli.arrays import Floats
from kaf_cli.errors import UsageError
from kaf_cli.filters.base import DivergedError, Filter
from kaf_cli.filters.delay_line import DelayLine
from kaf_cli.filters.grids import CoordinateDescent, Point, Sizes
from kaf_cli.filters.registry import FAMILIES, FILTERS
from kaf_cli.filters.settings import Settings
from kaf_cli.forecast.select.tuning import CLIP
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.models.options import algo_named
from kaf_cli.threads import one_thread

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.preprocessing import StandardScaler
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "This needs the sklearn extra, kaf-cli[sklearn]: pip install 'scikit-learn>=1.6'"
    ) from error


class SettingError(UsageError, ValueError):
    """scikit-learn expects a bad parameter to be a ValueError."""


class AdaptiveFilterRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A filter that learns from each row of X and y once, in order.

    `algo` and the settings are those of `kaf algos`. X and y are standardised, so a `bandwidth` or a
    `bound` is in standard deviations, and each setting left as None is tuned. With `raw`, the textbook
    filter runs on the data as it is.

    Scales and settings are chosen from the first rows, and chosen again whenever their number has
    doubled, up to a limit. So `partial_fit` gives the same model as `fit` however the rows are split.

    After fitting, `filter_` is the filter and `settings_` its settings. A linear filter also has `coef_`
    and `intercept_`, in the data's units.
    """

    filter_: Filter
    _asked: FilterSettings
    _early_rows: Floats | None  # all rows so far, until the last choice has been made

    def __init__(
        self,
        algo: str = "sm-kap",
        *,
        raw: bool = False,
        kernel: str | None = None,
        bandwidth: float | Sequence[float] | None = None,
        degree: int | None = None,
        bound: float | None = None,
        bound_ratio: float | None = None,
        step_size: float | None = None,
        order: int | None = None,
        epsilon: float | None = None,
        ridge: float | None = None,
        budget: int | None = None,
        forgetting: float | None = None,
        threshold: float | None = None,
        reuse: str | None = None,
        process_noise: float | None = None,
        transition: float | None = None,
        abnormal: float | None = None,
        signal_variance: float | None = None,
        gate_step: float | None = None,
        neighbours: int | None = None,
        radius: float | None = None,
        seed: int | None = None,
    ) -> None:
        # scikit-learn finds the parameters in this signature, and each must be kept under its own name.
        self.__dict__.update({name: value for name, value in locals().items() if name != "self"})

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Start afresh, and learn from the rows."""
        return self._learn(X, y, afresh=True)

    def partial_fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Go on learning from more rows."""
        return self._learn(X, y, afresh=not hasattr(self, "filter_"))

    @one_thread
    def predict(self, X: ArrayLike) -> Floats:
        """The prediction for each row. It learns nothing."""
        check_is_fitted(self, "filter_")
        inputs = validate_data(self, X, dtype=np.float64, reset=False)
        tape = self._standardised(np.column_stack([inputs, np.zeros(len(inputs))]))
        outputs = self.filter_.run(DelayLine.side_by_side(self.filter_.inputs), tape, learn=False)
        return outputs * self._scale[-1] + self._mean[-1]

    @property
    def settings_(self) -> Settings:
        return dict(self.filter_.settings)

    @property
    def coef_(self) -> Floats:
        if type(self.filter_) not in FAMILIES["Linear"]:
            raise AttributeError(f"{self.filter_.name} is not a linear filter, so it has no coef_.")
        return self.filter_.state()["weights"] * self._scale[-1] / self._scale[:-1]

    @property
    def intercept_(self) -> float:
        return float(self._mean[-1] - self.coef_ @ self._mean[:-1])

    @one_thread
    def _learn(self, X: ArrayLike, y: ArrayLike, *, afresh: bool) -> Self:
        given = self._given() if afresh else self._asked
        rows = np.column_stack(validate_data(self, X, y, dtype=np.float64, y_numeric=True, reset=afresh))
        if afresh:
            self._asked, self._early_rows = given, rows[:0]
        if self._early_rows is not None:
            rows = self._choose_again(self._early_rows, rows)
        rows = self._standardised(rows)
        self.filter_.learn(rows[:, :-1], rows[:, -1])
        return self

    def _given(self) -> FilterSettings:
        options = {name: value for name, value in self.get_params().items() if value is not None}
        try:
            if (algo := algo_named(options.pop("algo", None))) not in FILTERS:
                raise UsageError(f"{algo} forecasts a series. Name a filter, such as sm-kap.")
            return FilterSettings.parse(algo, options)
        except UsageError as error:
            raise SettingError(str(error)) from None

    def _choose_again(self, earlier: Floats, rows: Floats) -> Floats:
        """Start a new filter if the rows have doubled in number. Returns those that it has yet to learn."""
        given, so_far = self._asked, np.vstack([earlier, rows])
        most = 1 if given.raw else _power_of_two(given.kind.tuning_rows)
        first = so_far[: min(_power_of_two(len(so_far)), most)]
        if len(first) > len(earlier):
            scaler = StandardScaler().fit(np.zeros_like(first) if given.raw else first)
            self._mean, self._scale = scaler.mean_, scaler.scale_
            self.filter_, rows = _new_filter(given, self._standardised(first)), so_far
        self._early_rows = so_far if len(first) < most else None
        return rows

    def _standardised(self, rows: Floats) -> Floats:
        return np.ascontiguousarray((rows - self._mean) / self._scale)


def _power_of_two(count: int) -> int:
    """The largest that is at most `count`."""
    return 1 << (count.bit_length() - 1)


def _new_filter(given: FilterSettings, rows: Floats) -> Filter:
    """A blank filter, tuned on the later half of its errors on these standardised rows."""
    kind, inputs, targets = given.kind, rows[:, :-1], rows[:, -1]
    if given.raw:
        return kind(inputs.shape[1], **given.parameters)
    power = float(inputs.var(axis=0).sum()) or 1.0
    sizes = Sizes(variance=power, power=power, change=1.0)

    def build(point: Point) -> Filter:
        settings = {**kind.in_data_units(point, sizes, given.parameters), **given.parameters}
        return kind(inputs.shape[1], guarded=True, clip=CLIP, **settings)

    def loss(point: Point) -> float:
        try:
            errors = (targets - build(point).learn(inputs, targets))[len(rows) // 2 :]
        except DivergedError:
            return math.inf
        return float(errors @ errors)

    search = CoordinateDescent(kind.grids(given.parameters), loss)
    search.climb(rounds=4)
    return build(search.point)
