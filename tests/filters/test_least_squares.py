"""Each recursion against the batch solution that it stands for."""

import numpy as np
import pytest
from filters.samples import SERIES, WINDOW, make, pairs, rms, run
from numpy.linalg import lstsq, solve
from numpy.testing import assert_allclose

pytestmark = pytest.mark.usefixtures("back_end")

X, D = pairs(SERIES[:130])
UNSEEN, _ = pairs(SERIES[300:330])


def gram(left, right):
    return np.exp(-((left[:, None] - right) ** 2).sum(axis=2))


def assert_predicts(filter, expected, tolerance=1e-8):
    assert_allclose([filter.predict(x) for x in UNSEEN], expected, rtol=0, atol=tolerance)


def kernel_ridge(inputs, targets, ridge):
    return gram(UNSEEN, inputs) @ solve(gram(inputs, inputs) + ridge * np.eye(len(inputs)), targets)


@pytest.mark.parametrize("forgetting", [1, 0.97])
def test_rls_is_weighted_ridge_regression(forgetting):
    filter = make("rls", guarded=False, forgetting=forgetting, epsilon=0.1)
    filter.learn(X, D)
    weighted = X.T * forgetting ** np.arange(len(D))[::-1]
    ridge = 0.1 * forgetting ** len(D) * np.eye(WINDOW)
    assert_predicts(filter, UNSEEN @ solve(weighted @ X + ridge, weighted @ D))


def test_sw_krls_is_kernel_ridge_regression_on_its_window():
    inputs, targets = pairs(np.append(SERIES, -SERIES))  # long enough for a rebuild
    filter = make("sw-krls", budget=30, epsilon=0.01)
    filter.learn(inputs, targets)
    assert_predicts(filter, kernel_ridge(inputs[-30:], targets[-30:], 0.01))


def test_krls_t_that_keeps_everything_is_a_gaussian_process():
    filter = make("krls-t", budget=len(D), forgetting=1, epsilon=0.01)
    filter.learn(X, D)
    assert_predicts(filter, kernel_ridge(X, D, 0.01 + 1e-6))


def test_krls_is_least_squares_on_each_window_as_projected_when_it_came():
    filter, projections = make("krls", budget=None, threshold=0.05), np.zeros((len(D), len(D)))
    for row, x, d in zip(projections, X, D, strict=True):
        filter.learn([x], [d])
        centres, _ = filter.dictionary()
        row[: filter.size] = solve(gram(centres, centres), gram(centres, x[None]))[:, 0]
    assert filter.size < len(D) / 2
    values = lstsq(projections[:, : filter.size], D, rcond=None)[0]
    assert_predicts(filter, gram(UNSEEN, centres) @ solve(gram(centres, centres), values))


def test_rbf_rls_is_ridge_regression_on_the_features_that_each_window_had():
    filter = make("rbf-rls", budget=len(D), forgetting=1, epsilon=0.01, ridge=0.1)
    kernels = np.zeros((len(D), len(D)))
    for row, x, d in zip(kernels, X, D, strict=True):
        filter.learn([x], [d])
        centres, _ = filter.dictionary()
        row[: filter.size] = gram(x[None], centres)
    features = np.hstack([X, kernels[:, : filter.size]])
    ridge = np.diag(np.repeat([0.01, 0.1], [WINDOW, filter.size]))
    weights = solve(features.T @ features + ridge, features.T @ D)
    assert_predicts(filter, np.hstack([UNSEEN, gram(UNSEEN, centres)]) @ weights)


@pytest.mark.parametrize("case", ["rls", "krls", "krls-t", "rbf-rls"])
@pytest.mark.parametrize("guarded", [True, False], ids=["guarded", "textbook"])
def test_forgetting_recovers_from_a_flat_stretch(case, guarded, back_end):
    flat = np.full(20_000 if back_end == "c" else 500, 0.3)
    rested, fresh = (make(case, guarded=guarded, forgetting=0.95) for _ in range(2))
    run(rested, np.append(SERIES[:100], flat))
    errors = [(pairs(SERIES)[1] - run(each, SERIES))[-150:] for each in (rested, fresh)]
    assert rms(errors[0]) < 1.5 * rms(errors[1])
    assert np.array_equal(rested.covariance, rested.covariance.T)
