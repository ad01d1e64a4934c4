"""The C loops, in each instruction set, give the answers of the NumPy definitions."""

import numpy as np
import pytest
from filters.samples import C_CASES, KERNEL_CASES, LINE, SERIES, make, snapshot
from numpy.testing import assert_allclose

from kaf_cli.filters.delay_line import DelayLine, Tap
from kaf_cli.filters.settings import KERNELS
from kaf_cli.numerics import backend

C_KERNEL_CASES = [case for case in C_CASES if case in KERNEL_CASES]


@pytest.fixture
def agree(each_build, monkeypatch):
    def check(case, tape=SERIES[:160, None], line=LINE, **settings):
        with monkeypatch.context() as patch:
            patch.setattr(backend, "loops", None)
            definition = make(case, len(line), **settings)
            expected = definition.run(line, tape.copy())
        for build in each_build():
            twin = make(case, len(line), **settings)
            assert_allclose(twin.run(line, tape.copy()), expected, rtol=0, atol=1e-7, err_msg=build)
            for name, value in snapshot(definition).items():
                tolerance = 1e-6 * max(1, np.abs(value).max())
                assert_allclose(twin.state()[name], value, rtol=0, atol=tolerance, err_msg=f"{build} {name}")

    return check


@pytest.mark.parametrize("case", C_CASES)
@pytest.mark.parametrize("guarded", [True, False], ids=["guarded", "textbook"])
def test_with_a_flat_stretch(agree, case, guarded):
    agree(case, np.concatenate([SERIES[:100], np.full(90, 0.25), SERIES[100:130]])[:, None], guarded=guarded)


@pytest.mark.parametrize("case", C_KERNEL_CASES)
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("budget", [18, 200], ids=["full", "growing"])
def test_with_each_kernel(agree, case, kernel, budget):
    agree(case, SERIES[:120, None], kernel=kernel, bandwidth=0.8, degree=3, budget=budget)


@pytest.mark.parametrize("case", C_KERNEL_CASES)
@pytest.mark.parametrize("budget", [1, 2, 15, 16])
def test_at_awkward_budgets(agree, case, budget):
    agree(case, SERIES[:60, None], budget=budget, bandwidth=0.5)


@pytest.mark.parametrize("case", C_CASES)
@pytest.mark.parametrize("inputs", [1, 4, 13])
def test_with_gaps_a_base_and_a_second_column(agree, case, inputs):
    taps = [Tap(1, shift=0.1, gain=2.0), *(Tap(2 * lag, minus=2) for lag in range(2, inputs + 1))]
    tape = np.column_stack([SERIES[200:280], SERIES[:80]])
    tape[[0, 2, 40, 41, 60], 1] = tape[50, 0] = np.nan
    agree(case, tape, DelayLine(taps, width=2, base={2: 0.7, 4: 0.2}, offset=0.05))


@pytest.mark.parametrize(
    "case", ["apa", "sm-apa", "kapa1", "kapa2", "kapa3", "kapa4", "sm-kap", "sm-kap on inputs", "kap"]
)
@pytest.mark.parametrize("order", [1, 2, 9, 20])
def test_at_each_order(agree, case, order):
    agree(case, SERIES[:100, None], order=order)


@pytest.mark.parametrize("case", ["krls", "sw-krls", "fb-krls", "krls-t"])
def test_past_a_rebuild_of_the_inverse(agree, case):
    agree(case, np.append(SERIES, -SERIES)[:, None], bandwidth=0.5)


def test_when_rbf_rls_replaces_idle_centres(agree):
    agree("rbf-rls", np.append(SERIES[:100], SERIES[100:] + 2)[:, None], budget=6)
