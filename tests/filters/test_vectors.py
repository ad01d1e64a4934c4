"""Predictions that other implementations computed. Each folder's cases.json says which."""

import json
from functools import cache

import numpy as np
import pytest
from filters.samples import VECTORS, WINDOW, run

from kaf_cli.filters.registry import FILTERS

CASES = {
    name: case | {"folder": folder}
    for folder in (VECTORS, VECTORS.with_name("vectors_more"))
    for name, case in json.loads((folder / "cases.json").read_text()).items()
}


@cache
def expected(folder):
    return np.genfromtxt(folder / "predictions.csv", delimiter=",", names=True, deletechars="")


@pytest.mark.parametrize("name", CASES)
def test_reference_predictions(name, back_end):
    case = CASES[name]
    flags, values = case["args"][::2], case["args"][1::2]
    settings = {flag[2:].replace("-", "_"): value for flag, value in zip(flags, values, strict=True)}
    filter = FILTERS[case["algo"]](WINDOW, **settings)
    predictions = run(filter, np.loadtxt(case["folder"] / "input.txt"))
    np.testing.assert_allclose(predictions, expected(case["folder"])[name], rtol=0, atol=1e-8)
    assert case["centres"] is None or filter.size == case["centres"]
