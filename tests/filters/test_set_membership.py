"""A set-membership filter does the least that brings its error within the bound."""

import numpy as np
import pytest
from filters.samples import KERNEL_CASES, SERIES, make, pairs, run

pytestmark = [
    pytest.mark.usefixtures("back_end"),
    pytest.mark.parametrize("case", ["sm-nlms", "sm-apa", "sm-nklms", "sm-kap", "sm-kap on inputs"]),
]
BOUND = 0.09
INPUTS, TARGETS = pairs(SERIES[:150])


def test_no_update_inside_the_bound(case):
    filter, inside = make(case, bound=BOUND), 0
    for x, d in zip(INPUTS, TARGETS, strict=True):
        updates, elsewhere = filter.updates, filter.predict(INPUTS[0])
        within = abs(d - filter.learn([x], [d])[0]) <= BOUND
        assert filter.updates == updates + (not within)
        assert not within or filter.predict(INPUTS[0]) == elsewhere
        inside += within
    assert 0 < inside < len(TARGETS)


def test_an_update_leaves_the_error_on_the_bound(case):
    roomy = {"budget": None} if case in KERNEL_CASES else {"order": 3} if case == "sm-apa" else {}
    filter = make(case, bound=BOUND, epsilon=1e-12, **roomy)
    for x, d in zip(INPUTS, TARGETS, strict=True):
        error = d - filter.learn([x], [d])[0]
        assert d - filter.predict(x) == pytest.approx(np.clip(error, -BOUND, BOUND), abs=1e-8)
    assert filter.updates > 10


def test_a_repeated_sample_stops_causing_updates(case):
    filter = make(case, bound=BOUND, epsilon=0.1)
    run(filter, np.append(SERIES[:100], np.full(300, 0.25)))
    updates = filter.updates
    run(filter, np.full(100, 0.25))
    assert filter.updates == updates


def test_a_following_bound_settles_at_its_share_of_the_error(case):
    filter = make(case, bound=5.0, bound_ratio=0.75)
    values = np.tile(SERIES, 2)
    errors = pairs(values)[1] - run(filter, values)
    assert filter.gamma == pytest.approx(0.75 * np.abs(errors[-100:]).mean(), rel=0.2)
