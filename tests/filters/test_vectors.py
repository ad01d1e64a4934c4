"""Predictions that other implementations computed. cases.json says which."""

import json

import numpy as np
import pytest
from filters.samples import SERIES, VECTORS, WINDOW, run

from kaf_cli.filters.registry import FILTERS

CASES = json.loads((VECTORS / "cases.json").read_text())
EXPECTED = np.genfromtxt(VECTORS / "predictions.csv", delimiter=",", names=True, deletechars="")


@pytest.mark.parametrize("name", CASES)
def test_reference_predictions(name, back_end):
    case = CASES[name]
    flags, values = case["args"][::2], case["args"][1::2]
    settings = {flag[2:].replace("-", "_"): value for flag, value in zip(flags, values, strict=True)}
    filter = FILTERS[case["algo"]](WINDOW, **settings)
    np.testing.assert_allclose(run(filter, SERIES), EXPECTED[name], rtol=0, atol=1e-8)
    assert case["centres"] is None or filter.size == case["centres"]
