import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.utils.estimator_checks import check_estimator

from kaf_cli.filters.registry import FAMILIES, FILTERS
from kaf_cli.sklearn import AdaptiveFilterRegressor

RANDOM = np.random.default_rng(0)
UNIT = RANDOM.uniform(-1, 1, (700, 3))
X = UNIT * [1e-4, 1, 1e6] + [0, 50, 1e7]
LINEAR = 300 + X @ [2e5, -10, 3e-5] + RANDOM.normal(0, 0.1, 700)
CURVED = 1e4 + 500 * (np.sin(3 * UNIT[:, 0]) + UNIT[:, 1] * UNIT[:, 2] + RANDOM.normal(0, 0.05, 700))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("algo", ["sm-kap", "krls", "rls"])
def test_scikit_learns_own_checks(algo):
    check_estimator(AdaptiveFilterRegressor(algo))


def test_every_setting_of_every_filter_is_a_parameter():
    settings = {name for kind in FILTERS.values() for name in kind.defaults}
    assert AdaptiveFilterRegressor().get_params().keys() == settings | {"algo", "raw"}


@pytest.mark.parametrize("algo", [name for name, kind in FILTERS.items() if kind.tuning])
def test_each_filter_learns_unscaled_data(algo):
    y = LINEAR if FILTERS[algo] in FAMILIES["Linear"] else CURVED
    assert AdaptiveFilterRegressor(algo).fit(X[:127], y[:127]).score(X[500:], y[500:]) > 0.5


def test_the_default_fits_a_curve():
    assert AdaptiveFilterRegressor().fit(X[:600], CURVED[:600]).score(X[600:], CURVED[600:]) > 0.97


def test_a_linear_system_is_identified_in_its_own_units():
    model = AdaptiveFilterRegressor("rls").fit(X, LINEAR)
    assert_allclose([*model.coef_, model.intercept_], [2e5, -10, 3e-5, 300], rtol=0.01)
    assert not hasattr(AdaptiveFilterRegressor().fit(X[:9], LINEAR[:9]), "coef_")


@pytest.mark.parametrize("cuts", [range(1, 700), [5, 64, 65, 300, 600]], ids=["single", "uneven"])
def test_how_the_rows_are_split_changes_no_bit(cuts, monkeypatch):
    monkeypatch.setattr(FILTERS["sm-kap"], "tuning_rows", 300)
    model = AdaptiveFilterRegressor()
    for inputs, targets in zip(np.split(X, cuts), np.split(CURVED, cuts), strict=True):
        model.partial_fit(inputs, targets)
    assert_array_equal(model.predict(X), AdaptiveFilterRegressor().fit(X, CURVED).predict(X))


def test_raw_is_the_textbook_filter():
    model, textbook = (
        AdaptiveFilterRegressor("nlms", raw=True, step_size=0.3),
        FILTERS["nlms"](3, step_size=0.3),
    )
    textbook.learn(UNIT, LINEAR)
    assert_array_equal(model.fit(UNIT, LINEAR).coef_, textbook.weights)
    assert model.intercept_ == 0


def test_a_grid_search_reaches_the_settings():
    pipeline = make_pipeline(PolynomialFeatures(1), AdaptiveFilterRegressor("klms"))
    search = GridSearchCV(pipeline, {"adaptivefilterregressor__bandwidth": [0.01, 1.5, 100]}, cv=2)
    assert search.fit(X[:300], CURVED[:300]).best_estimator_[-1].settings_["bandwidth"] == 1.5


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"algo": "auto"}, "Name a filter"),
        ({"algo": "rls", "order": 3}, "rls has no"),
        ({"order": 0}, "at least 1"),
    ],
)
def test_a_bad_parameter_is_a_value_error(parameters, message):
    with pytest.raises(ValueError, match=message):
        AdaptiveFilterRegressor(**parameters).fit(X, LINEAR)
