"""The C code's own duties: checking what it is given, yielding to Ctrl-C, and its exp."""

import math
import signal

import numpy as np
import pytest
from filters.samples import C_CASES, LINE, SERIES, WINDOW, make, run
from numpy.testing import assert_array_equal

from kaf_cli.filters.delay_line import DelayLine, Tap

SPOILERS = {
    "short": lambda array: array[..., :-1].copy(),
    "extra axis": lambda array: array[None],
    "float32": lambda array: array.astype(np.float32),
    "other type of 8 bytes": lambda array: array.astype(np.uint64),
    "list": lambda array: array.tolist(),
    "read-only": lambda array: np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape),
    "misaligned": lambda array: np.ndarray(array.shape, array.dtype, bytearray(array.nbytes + 1), offset=1),
}
REFUSALS = (ValueError, TypeError, BufferError)
every_spoiler = pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)


def arguments(**changes):
    cells, bounds, out = SERIES[: WINDOW + 10].copy(), np.zeros((2, 10)), np.empty(10)
    usual = {"filter": make("nlms"), "line": LINE, "cells": cells, "bounds": bounds, "out": out, "start": 0}
    return usual | {"learn": True} | changes


@every_spoiler
@pytest.mark.parametrize("case", C_CASES)
def test_each_state_array_is_checked(loops, case, spoil):
    for name, value in make(case).state().items():
        if isinstance(value, np.ndarray):
            filter = make(case)
            setattr(filter, name, spoil(value))
            with pytest.raises(REFUSALS):
                loops.run(*arguments(filter=filter).values())


@every_spoiler
@pytest.mark.parametrize("name", ["cells", "bounds", "out"])
def test_each_array_argument_is_checked(loops, name, spoil):
    assert loops.run(*arguments().values()) == 10
    with pytest.raises(REFUSALS):
        loops.run(*arguments(**{name: spoil(arguments()[name])}).values())


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("size", size) for size in (-1, 1000, np.nan, "3")),
        *(("recent", np.full(7, slot)) for slot in (-1, 1000)),
        ("room", 24),
        ("held", 8),
        ("waiting", 7),
        ("order", 0),
        ("budget", 0),
        ("inputs", 8),
        ("kernel", "cubic"),
        ("loop", "unknown"),
    ],
)
def test_counts_and_choices_are_checked(loops, name, value):
    filter = make("sm-kap")
    run(filter, SERIES[:100])
    setattr(filter, name, value)
    with pytest.raises(REFUSALS):
        loops.run(*arguments(filter=filter).values())


@pytest.mark.parametrize(
    "changes",
    [
        {"start": -1},
        {"start": 11},
        {"cells": np.zeros(2 * (WINDOW + 10))[::2]},
        {"line": DelayLine([Tap(WINDOW)] * 6)},
        {"line": DelayLine([Tap(0), *[Tap(WINDOW)] * 6])},
        {"line": DelayLine([Tap(WINDOW, minus=-1)] * 7)},
        {"line": DelayLine([Tap(WINDOW)] * 7, base={-1: 1.0})},
    ],
)
def test_nothing_is_read_outside_the_tape(loops, changes):
    with pytest.raises(ValueError, match=r"does not fit|contiguous"):
        loops.run(*arguments(**changes).values())


def test_an_unknown_instruction_set_is_refused(loops):
    with pytest.raises(ValueError, match="MMX"):
        loops.use("MMX")


@pytest.mark.parametrize("case", ["sm-kap", "sw-krls"])
def test_ctrl_c_stops_a_long_run(loops, case):
    filter = make(case, budget=500)
    tape = np.random.default_rng(0).normal(size=(3_000_000, 1))
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)  # counts this process's own work, not the clock
            filter.run(LINE, tape)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert filter.updates < len(tape) / 2


def test_exp_over_its_whole_range(loops, each_build):
    halves = np.log(2) * np.arange(0.5, 1019)  # where the reduced argument is largest
    x = -np.concatenate([np.linspace(0, 707, 500_001), np.geomspace(5e-324, 707, 50_000), halves])
    exact = np.array([*map(math.exp, x)])  # NumPy's own is less so in some releases
    for build in each_build():
        ours = x.copy()
        loops.exp(ours)
        # Rounding x / ln 2 costs |x| units in the last place, as rounding x itself does.
        assert (np.abs(ours / exact - 1) <= (3 + np.abs(x)) * np.finfo(float).eps).all(), build
        assert ours.max() == 1


def test_exp_is_zero_rather_than_subnormal(loops, each_build):
    for build in each_build():
        values = -np.append(np.geomspace(707.1, 1e308, 10_000), np.inf)
        loops.exp(values)
        assert_array_equal(values, 0, err_msg=build)
