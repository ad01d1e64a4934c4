"""Fitting the regression that the series of one file share, once, on a bounded sample."""

from collections.abc import Sequence
from hashlib import blake2b
from itertools import pairwise

import numpy as np

from kaf_cli.arrays import LARGEST, Floats
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.select.smoothers import propose_smoothers
from kaf_cli.forecast.training import screened
from kaf_cli.forecast.traits import measure_traits
from kaf_cli.models.base import Context, Traits
from kaf_cli.models.bounds import Bounds, Limits
from kaf_cli.models.ets.model import Ets
from kaf_cli.models.ets.pool import LEAST_VALUES, STEPS, Pool, regression_inputs
from kaf_cli.models.options import AUTO
from kaf_cli.series.panel import Panel

MOST_SERIES, MOST_VALUES, MOST_CUTOFFS = 400, 2000, 16_000
LEAST_SERIES, LEAST_CUTOFFS = 2, 200
AT_ONCE = 100  # series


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
        _examples(sample[at : at + AT_ONCE], request, each, random) for at in range(0, len(sample), AT_ONCE)
    ]
    inputs, errors = map(np.concatenate, zip(*examples, strict=True))
    return Pool.fitted(inputs, errors, len(sample)) if len(inputs) >= LEAST_CUTOFFS else None


def _examples(
    sample: Sequence[tuple[Floats, Traits]], request: Request, most: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """From some cutoffs of each series: the inputs, and the smoothers' error at each of STEPS, or NaN."""
    panel = Panel.of([values for values, _ in sample]).recent(MOST_VALUES)
    traits = measure_traits(panel, [own for _, own in sample], request, panel.lengths)
    values, marks, _ = screened(panel, traits)
    batch = Bounds([True] * panel.count).observe(panel.with_values(values), Limits(), marks)
    model = Ets(propose_smoothers(batch, traits), traits, Context())
    _, adjusted, states = model.trace(batch, learn=True, with_means=True)

    usable, inputs, units = regression_inputs(states)
    ends = panel.offsets_among(usable).tolist()
    chosen = np.concatenate([start + random.permutation(end - start)[:most] for start, end in pairwise(ends)])
    cutoffs = np.flatnonzero(usable)[chosen]
    targets = cutoffs[:, None] + STEPS - 1
    actual = np.append(adjusted, np.nan)[
        np.where(targets < panel.offsets[panel.owners[cutoffs] + 1, None], targets, -1)
    ]
    forecasts = np.column_stack([model.bank.forecast(states[cutoffs], int(step)) for step in STEPS])
    return inputs[chosen], (actual - forecasts) / units[chosen, None]
