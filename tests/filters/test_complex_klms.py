import cmath

import numpy as np
import pytest
from filters.samples import SERIES, WINDOW, pairs, rms
from numpy.testing import assert_allclose

from kaf_cli.errors import KafError, UsageError
from kaf_cli.filters.complex_klms import ComplexKLMS
from kaf_cli.filters.kernel_lms import KLMS

X, D = pairs(SERIES[:200] + 1j * SERIES[200:400], 2)
FORMS = ["complexified", "pure"]


@pytest.mark.parametrize(("form", "factor"), [("complexified", 2), ("pure", 1)])
def test_on_a_real_series_it_is_klms(form, factor):
    samples = pairs(SERIES[:80])
    expected = KLMS(WINDOW, step_size=0.2 * factor).learn(*samples)
    assert_allclose(ComplexKLMS(step_size=0.2, form=form).learn(*samples), expected, atol=1e-12)


def test_the_complexified_form_is_a_real_klms_for_each_part():
    parts = np.hstack([X.real, X.imag])
    real, imaginary = (KLMS(4, step_size=0.4, bandwidth=0.7).learn(parts, d) for d in (D.real, D.imag))
    assert_allclose(ComplexKLMS(step_size=0.2, bandwidth=0.7).learn(X, D), real + 1j * imaginary, atol=1e-12)


def test_the_pure_form_follows_its_equations():
    def kappa(c, x):
        return cmath.exp(-sum((b - a.conjugate()) ** 2 for a, b in zip(c, x, strict=True)) / 1.5**2)

    terms, expected = [], []
    for x, d in zip(X[:30], D[:30], strict=True):
        expected.append(sum(alpha * kappa(c, x) for c, alpha in terms))
        terms.append((x, 0.3 * (d - expected[-1]) / cmath.exp(4 * sum(x.imag**2) / 1.5**2)))
    filter = ComplexKLMS(step_size=0.3, bandwidth=1.5, form="pure")
    assert_allclose(filter.learn(X[:30], D[:30]), expected, atol=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_a_full_filter_goes_on_learning(form):
    filter = ComplexKLMS(form=form, budget=30)
    filter.learn(X[:50], np.zeros(50))
    filter.learn(X, 1j * X[:, 0])
    assert len(filter.centres) == 30
    assert rms(np.abs(filter.predict(X) - 1j * X[:, 0])) < 0.6 * rms(np.abs(X[:, 0]))


def test_mistakes_are_named():
    filter = ComplexKLMS(form="pure")
    filter.learn(X[:5], D[:5])
    with pytest.raises(UsageError, match="needs 2 inputs"):
        filter.predict([[1j]])
    with pytest.raises(UsageError, match="finite target"):
        filter.learn(X[:2], [1, np.nan])
    with pytest.raises(KafError, match="larger bandwidth"):
        filter.learn([[100j, 0]], [1])
