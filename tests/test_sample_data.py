"""The sample files are what their README says."""

import runpy

import numpy as np
import pytest
from commands import ROOT

SAMPLES = ROOT / "sample_data"
MAKE = runpy.run_path(str(SAMPLES / "make.py"))
mackey_glass = MAKE["mackey_glass"]


def test_the_generator_remakes_the_shop_files():
    kept = tuple((SAMPLES / name).read_text().splitlines()[1:] for name in ("sales.csv", "plan.csv"))
    assert MAKE["shop_rows"]() == kept


def test_the_generator_remakes_the_mackey_glass_file():
    kept = np.loadtxt(SAMPLES / "mackey_glass.csv", skiprows=1)
    np.testing.assert_allclose(mackey_glass(), kept, rtol=0, atol=5.1e-7)


def test_the_generator_obeys_its_equation():
    x = np.array(mackey_glass(600, spacing=1, settling=100))
    now, delayed, slope = x[31:-1], x[1:-31], (x[32:] - x[30:-2]) / 2
    residual = slope - (0.2 * delayed / (1 + delayed**10) - 0.1 * now)
    assert residual.std() < 0.02 * slope.std()


@pytest.mark.parametrize(
    ("name", "values", "missing", "last_time"),
    [("mackey_glass", 5000, 0, None), ("laser", 10093, 0, None), ("co2", 2225, 59, "2001-12-29")],
)
def test_a_sample_is_read_with_no_options(kaf, name, values, missing, last_time):
    (found,) = kaf("inspect", SAMPLES / f"{name}.csv", "--json").json
    assert (found["values"], found["missing"], found["last_time"]) == (values, missing, last_time)
