"""BLAS has one thread while kaf works, and the caller's number afterwards."""

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from kaf_cli import Forecaster, KafError, PanelForecaster, threads
from kaf_cli.batch.runner import Runner
from kaf_cli.filters.base import Filter
from kaf_cli.sklearn import AdaptiveFilterRegressor

VALUES = np.random.default_rng(0).normal(size=80)


def count(_=None):
    return max(each.get_num_threads() for each in threads._libraries())


@pytest.fixture(autouse=True)
def three_threads():
    if not threads._libraries():
        pytest.skip("this BLAS has no threads to limit")
    with threadpool_limits(3, "blas"):
        yield
        assert count() == 3


def test_every_interface_runs_on_one_thread(monkeypatch):
    seen, run = [], Filter.run
    monkeypatch.setattr(Filter, "run", lambda *given, **how: seen.append(count()) or run(*given, **how))
    one = Forecaster.fit(VALUES, algo="rls")
    one.update([1.0])
    one.forecast(3)
    one.retune()
    PanelForecaster.fit(pd.DataFrame({"y": VALUES}), algo="rls").forecast(3)
    AdaptiveFilterRegressor("rls").fit(VALUES[:, None], VALUES).predict([[1.0]])
    assert set(seen) == {1}


def test_a_failure_lifts_the_limit():
    with pytest.raises(KafError):
        Forecaster.fit([np.nan])


def test_the_limit_holds_until_the_last_of_overlapping_calls_ends():
    with threads.one_thread:
        Forecaster.fit(VALUES, algo="naive")
        assert count() == 1


def test_a_worker_has_one_thread():
    class Here:
        count, map = 2, staticmethod(map)

    runner = Runner(jobs=2)
    runner._workers = Here()
    assert list(runner.map(count, [0, 1])) == [1, 1]
