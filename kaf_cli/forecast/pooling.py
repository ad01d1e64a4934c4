"""Fitting the regression that the series of one file share, once, on a bounded sample."""

from collections.abc import Sequence
from hashlib import blake2b
from itertools import pairwise

import numpy as np

from kaf_cli.arrays import LARGEST, Floats
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.select.auto import suit_filters
from kaf_cli.forecast.select.filters import FEWEST_FOR_KERNELS
from kaf_cli.forecast.select.smoothers import propose_smoothers
from kaf_cli.forecast.training import screened
from kaf_cli.forecast.traits import measure_traits, with_shapes
from kaf_cli.models.base import Batch, Context, Traits
from kaf_cli.models.bounds import Bounds, Limits
from kaf_cli.models.ets.model import Ets
from kaf_cli.models.increments import Increments
from kaf_cli.models.options import AUTO
from kaf_cli.models.shared.pool import LEAST_VALUES, STEPS, Pool, regression_inputs
from kaf_cli.series.panel import Panel

MOST_SERIES, MOST_VALUES, MOST_CUTOFFS = 300, 2000, 12_000
LEAST_SERIES, LEAST_CUTOFFS = 2, 200
AT_ONCE = 100  # series
TRIED, PAYING_SHARE = (
    40,
    0.05,
)  # short series on which filters are tried, and the share on which they must win


def wants_pool(request: Request, series: int) -> bool:
    unused = request.members and all(member.algo != "pooled" for member in request.members)
    return request.algo == AUTO and not request.no_pool and not unused and series >= LEAST_SERIES


def sample_of(all_values: Sequence[Floats]) -> list[int]:
    """The places of the series to fit on, drawn by a hash of their values. Twins count once."""
    places = {}
    for place, values in enumerate(all_values):
        values = values[~np.isnan(values)]
        if len(values) > LEAST_VALUES and np.abs(values).max() <= LARGEST:
            places[blake2b(values.tobytes(), digest_size=8).digest()] = place
    return [places[key] for key in sorted(places)[:MOST_SERIES]]


def fit_pool(sample: Sequence[tuple[Floats, Traits]], request: Request) -> Pool | None:
    """From the values of some series and the traits of their times. None if they are too few."""
    if len(sample) < LEAST_SERIES:
        return None
    random, each = np.random.default_rng(0), MOST_CUTOFFS // len(sample)
    examples = [
        _examples(*_prepared(sample[at : at + AT_ONCE], request), each, random)
        for at in range(0, len(sample), AT_ONCE)
    ]
    inputs, errors = map(np.concatenate, zip(*examples, strict=True))
    if len(inputs) < LEAST_CUTOFFS:
        return None
    pool = Pool.fitted(inputs, errors, len(sample))
    pool.tries_filters = len(sample) < AT_ONCE or _filters_pay(sample, request)
    return pool


def _filters_pay(sample: Sequence[tuple[Floats, Traits]], request: Request) -> bool:
    """Whether enough of the short series gain from filters to be worth a trial on each."""
    if len(short := [each for each in sample if len(each[0]) < FEWEST_FOR_KERNELS]) < TRIED:
        return True
    batch, traits = _prepared(short[:TRIED], request)
    return bool(suit_filters(request, batch, traits, propose_smoothers(batch, traits)).mean() >= PAYING_SHARE)


def _prepared(sample: Sequence[tuple[Floats, Traits]], request: Request) -> tuple[Batch, list[Traits]]:
    """As their members would see them."""
    panel = Panel.of([values for values, _ in sample]).recent(MOST_VALUES)
    traits = with_shapes(panel, [own._replace(censor=None) for _, own in sample], request)
    panel = Increments(traits).of(panel)
    traits = measure_traits(panel, traits, request, panel.lengths, quick=True)
    values, marks, _ = screened(panel, traits)
    return Bounds([True] * panel.count).observe(panel.with_values(values), Limits(), marks), traits


def _examples(
    batch: Batch, traits: Sequence[Traits], most: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """From some cutoffs of each series: the inputs, and the smoothers' error at each of STEPS, or NaN."""
    model = Ets(propose_smoothers(batch, traits), traits, Context())
    _, adjusted, states = model.trace(batch, learn=True, with_means=True)

    usable, inputs, units = regression_inputs(states)
    ends = batch.offsets_among(usable).tolist()
    chosen = np.concatenate([start + random.permutation(end - start)[:most] for start, end in pairwise(ends)])
    cutoffs = np.flatnonzero(usable)[chosen]
    targets = cutoffs[:, None] + STEPS - 1
    actual = np.append(adjusted, np.nan)[
        np.where(targets < batch.offsets[batch.owners[cutoffs] + 1, None], targets, -1)
    ]
    forecasts = np.column_stack([model.bank.forecast(states[cutoffs], int(step)) for step in STEPS])
    return inputs[chosen], (actual - forecasts) / units[chosen, None]
