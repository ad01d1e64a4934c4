"""Filters against their definitions, and against the filters that they reduce to."""

import numpy as np
import pytest
from filters.samples import SERIES, WINDOW, make, pairs, rms, run
from numpy.testing import assert_allclose

from kaf_cli.errors import UsageError
from kaf_cli.filters.registry import FILTERS

SHORT = SERIES[:120]
RIDGE = ("sw-krls", {"budget": 200, "epsilon": 0.1})


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("kalman", {"process_noise": 0}), ("rls", {"forgetting": 1, "epsilon": 0.1})),
        (("kapa1", {"order": 1}), ("klms", {"step_size": 0.1})),
        (("kapa3", {"epsilon": 0}), ("kapa1", {})),
        (("kapa4", {"step_size": 1, "order": 20}), ("sw-krls", {"budget": 20, "epsilon": 0.1})),
        (("norma", {"epsilon": 0, "budget": 200}), ("klms", {"step_size": 0.5})),
        (("klms-nc", {"threshold": 0, "bound": 0}), ("klms", {"step_size": 0.5})),
        (("mknlms", {"bandwidth": 1, "budget": 10}), ("knlms", {"budget": 10})),
        (("mxklms", {"bandwidth": 1}), ("klms", {"step_size": 0.8})),
        (("qklms-fb", {"budget": 200}), ("qklms", {"step_size": 0.5})),
        (("fb-krls", {"budget": 200, "epsilon": 0.1}), RIDGE),
        (("krls-sc", {"threshold": -100, "epsilon": 0.1}), RIDGE),
        (("ex-krls", {"forgetting": 1, "transition": 1, "process_noise": 0}), RIDGE),
    ],
    ids=lambda each: each[0],
)
def test_one_filter_is_a_special_case_of_another(first, second):
    predictions = [run(FILTERS[name](WINDOW, **settings), SHORT) for name, settings in (first, second)]
    assert_allclose(*predictions, rtol=0, atol=1e-9)


def test_random_features_tend_to_klms():
    exact = run(FILTERS["klms"](WINDOW, step_size=0.5), SHORT)
    few, many = (rms(run(make("rff-klms", budget=budget), SHORT) - exact) for budget in (100, 10_000))
    assert many < min(few / 3, 0.03 * rms(exact))


def test_the_seed_chooses_the_random_features():
    first, again, other = (run(make("rff-klms", seed=seed), SHORT) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_kapsm_keeps_its_true_norm_within_the_radius():
    filter = make("kapsm", radius=0.3)
    run(filter, SERIES)
    centres, alpha = filter.dictionary()
    assert filter.squared_norm == pytest.approx(alpha @ filter.gram_of(centres.T) @ alpha)
    assert filter.squared_norm < 1.2 * 0.3**2  # dropping the oldest centre comes last, and may add a little


def test_ex_krls_loses_little_at_a_budget():
    free, held = (run(make("ex-krls", budget=budget), SERIES[:250]) for budget in (None, 60))
    assert rms(held - free) < 0.1 * rms(pairs(SERIES[:250])[1] - free)


def test_guarded_ex_krls_keeps_its_ridge():
    noise = np.random.default_rng(0).normal(0, 0.3, 300)
    textbook, guarded = (
        rms(noise[-100:] - run(make("ex-krls", guarded=each, forgetting=0.9, epsilon=30), noise)[-100:])
        for each in (False, True)
    )
    assert guarded < 1.05 * rms(noise[-100:]) < textbook


@pytest.mark.parametrize("case", ["kapa1", "kapa3", "norma", "klms-l1", "mxklms", "rff-klms", "qklms-fb"])
def test_a_guarded_gradient_step_is_cut(case, back_end):
    assert np.abs(run(make(case, step_size=50), SHORT)).max() < 10


@pytest.mark.parametrize("case", ["klms-l1", "klms-al1", "phypass", "fb-klms"])
def test_learning_goes_on_after_a_start_of_zeros(case):
    values = np.append(np.zeros(20), SERIES)
    assert rms((pairs(values)[1] - run(make(case), values))[-100:]) < 0.7 * rms(SERIES)


@pytest.mark.parametrize("case", ["klms-sc", "krls-sc"])
def test_an_abnormal_sample_is_ignored(case, back_end):
    filter = make(case, abnormal=5)
    run(filter, SHORT)
    updates, x = filter.updates, np.full(WINDOW, 0.9)
    filter.learn([x], [100.0])
    assert filter.updates == updates
    filter.learn([x], [filter.predict(x) + 1])
    assert filter.updates == updates + 1


def test_only_some_filters_take_a_list_of_bandwidths_or_a_negative_threshold():
    assert FILTERS["mknlms"].check({"bandwidth": "1,2"}) == {"bandwidth": [1, 2]}
    assert FILTERS["klms-sc"].check({"threshold": "-2"}) == {"threshold": -2}
    with pytest.raises(UsageError, match="klms takes one --bandwidth"):
        FILTERS["klms"].check({"bandwidth": [1, 2]})
    with pytest.raises(UsageError, match="--threshold must be a number, at least 0"):
        FILTERS["krls"].check({"threshold": -2})
