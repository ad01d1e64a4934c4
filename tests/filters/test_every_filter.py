"""What must hold for every registered filter, on both back ends."""

from itertools import pairwise

import numpy as np
import pytest
from filters.samples import (
    BUDGET,
    C_CASES,
    CASES,
    KERNEL_CASES,
    LINE,
    SERIES,
    WINDOW,
    make,
    pairs,
    rms,
    run,
    snapshot,
)
from numpy.testing import assert_array_equal, assert_equal

from kaf_cli.filters.base import DivergedError
from kaf_cli.filters.delay_line import DelayLine, Tap
from kaf_cli.filters.multikernel import MultikernelFilter
from kaf_cli.filters.pruning import L1KLMS
from kaf_cli.filters.rls import RLS

pytestmark = pytest.mark.usefixtures("back_end")
every_filter = pytest.mark.parametrize("case", CASES)
every_kernel_filter = pytest.mark.parametrize("case", KERNEL_CASES)

SHORT = SERIES[:150]


def allows_zero_epsilon(case):
    return "epsilon" in make(case).defaults and not isinstance(make(case), RLS)


@every_filter
@pytest.mark.parametrize("cuts", [range(144), [0, 1, 15, 16, 17, 17, 90, 143]], ids=["single", "uneven"])
def test_chunks_change_no_bit(case, cuts):
    whole, cut = make(case), make(case)
    tape = SHORT[:, None].copy()
    tape[[40, 41, 100]] = np.nan
    expected = whole.run(LINE, tape.copy())
    pieces = [cut.run(LINE, tape[start : stop + WINDOW]) for start, stop in pairwise(cuts)]
    assert_array_equal(np.concatenate(pieces), expected)
    assert_equal(cut.state(), whole.state())


@every_filter
@pytest.mark.parametrize("cut", [3, 100])
def test_a_restored_filter_goes_on_exactly(case, cut):
    first, second = make(case), make(case)
    run(first, SHORT[: cut + WINDOW])
    second.restore(snapshot(first))
    assert_array_equal(run(second, SHORT[cut:]), run(make(case), SHORT)[cut:])


@every_filter
def test_predicting_changes_no_state(case):
    filter = make(case)
    run(filter, SHORT)
    before = snapshot(filter)
    run(filter, SERIES[150:180], learn=False)
    run(filter, np.append(SHORT[-WINDOW:], np.full(10, np.nan)))
    filter.predict(SHORT[:WINDOW])
    assert_equal(filter.state(), before)


@every_filter
def test_no_look_ahead(case):
    values = SERIES[:70]
    changed = np.append(values[:60], values[60:] + 1)
    assert_array_equal(run(make(case), changed)[: 61 - WINDOW], run(make(case), values)[: 61 - WINDOW])


@every_filter
def test_a_missing_value_is_replaced_by_its_prediction(case):
    tape = SERIES[:40, None].copy()
    tape[30] = np.nan
    predictions = make(case).run(LINE, tape)
    assert tape[30, 0] == predictions[30 - WINDOW]
    assert np.isfinite(predictions).all()


@every_filter
@pytest.mark.parametrize("guarded", [True, False], ids=["guarded", "textbook"])
def test_flat_stretches_and_repeats_stay_moderate(case, guarded, back_end):
    length = 5000 if back_end == "c" else 100
    dull = [np.zeros(length), SERIES[:50], np.full(length, 0.3), np.resize([0.3, -0.2], length)]
    filter = make(case, guarded=guarded)
    predictions = run(filter, np.concatenate([*dull, SERIES[:50]]))
    assert np.abs(predictions).max() < 100
    assert all(np.isfinite(value).all() for value in filter.state().values())


@pytest.mark.parametrize("case", [case for case in CASES if allows_zero_epsilon(case)])
def test_repeated_inputs_need_no_epsilon(case):
    values = np.concatenate([np.zeros(30), np.full(60, 0.3), SERIES[:20], np.full(60, -0.5)])
    assert np.isfinite(run(make(case, epsilon=0), values)).all()


@every_kernel_filter
def test_a_full_filter_keeps_its_size_and_keeps_learning(case):
    filter = make(case, bandwidth=0.7)
    run(filter, SERIES[:200])
    shapes = {name: np.shape(value) for name, value in filter.state().items()}
    assert filter.size == BUDGET

    inputs, targets = pairs(5 + np.resize([0.0, 1.0, -1.0], 400))  # out of every centre's reach
    errors = targets - filter.learn(inputs, targets)
    # A filter that leaks, or keeps only its last few small steps, settles short of the targets.
    assert rms(errors[-30:]) < (0.25 if filter.name in ("norma", "kapa3", "kapsm") else 0.1) * abs(errors[0])
    assert filter.size <= BUDGET if isinstance(filter, L1KLMS) else filter.size == BUDGET
    assert {name: np.shape(value) for name, value in filter.state().items()} == shapes


@pytest.mark.parametrize("case", [c for c in KERNEL_CASES if not isinstance(make(c), MultikernelFilter)])
def test_a_dictionary_gives_the_predictions(case):
    filter = make(case)
    run(filter, SHORT)
    (centres, coefficients), (inputs, _) = filter.dictionary(), pairs(SERIES[150:160])
    linear = inputs @ getattr(filter, "weights", np.zeros(WINDOW))
    kernels = np.exp(-((inputs[:, None] - centres) ** 2).sum(axis=2))
    assert run(filter, SERIES[150:160], learn=False) == pytest.approx(linear + kernels @ coefficients)


@pytest.mark.parametrize(
    "case", [c for c in KERNEL_CASES if "kernel" in make(c).defaults and c not in C_CASES]
)
@pytest.mark.parametrize("kernel", ["laplacian", "polynomial"])
def test_the_other_kernels_learn_too(case, kernel):
    predictions = run(make(case, kernel=kernel, budget=100), SHORT)
    assert rms((SHORT[WINDOW:] - predictions)[-50:]) < 0.9 * rms(SHORT[-50:])


@every_kernel_filter
@pytest.mark.parametrize("budget", [1, 2])
def test_the_smallest_budgets_hold(case, budget):
    filter = make(case, budget=budget)
    assert np.abs(run(filter, SERIES[:30])).max() < 10
    assert filter.size <= budget


@every_filter
def test_every_key_of_the_state_is_stated(case):
    filter = make(case)
    stated = {key for kind in type(filter).__mro__ for key in vars(kind).get("keys", ())}
    assert filter.state().keys() == stated


def test_a_tap_reads_a_column_of_the_row_being_predicted():
    known = np.resize([1.0, -2.0, 0.5], 60)
    tape = np.column_stack([known, 3 * known])
    tape[-3:, 1] = np.nan
    line, filter = DelayLine([Tap(1)], width=2), make("nlms", inputs=1, step_size=1, epsilon=0)
    assert line.reach == 0
    assert filter.run(line, tape)[1:] == pytest.approx(3 * known[1:])


def test_bounds_hold_predictions_and_not_learning():
    free, bounded = make("nlms"), make("nlms")
    bounds = np.repeat([[-0.01], [0.02]], len(SHORT) - WINDOW, axis=1)
    assert_array_equal(run(bounded, SHORT, bounds=bounds), run(free, SHORT).clip(-0.01, 0.02))
    assert_equal(bounded.state(), free.state())


def test_divergence_is_an_error_unless_guarded():
    with pytest.raises(DivergedError, match="--step-size"):
        run(make("lms", guarded=False, step_size=100), SERIES)
    assert np.abs(run(make("lms", step_size=100), SERIES)).max() < 10
