"""Known columns that arrive apart from their values."""

import numpy as np
import pandas as pd
import pytest

PROMO = np.random.default_rng(0).integers(0, 2, 70)
SALES = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=70), "promo": PROMO})
SALES["sold"] = 20.5 + 10 * PROMO + np.arange(70) % 7


@pytest.fixture(autouse=True)
def trained(kaf):
    SALES[:60].to_csv("m.csv", index=False)
    kaf("train", "m.csv", "--known", "promo", "--algo", "rls")


@pytest.mark.parametrize("saving", [(), ("--save", "later.kaf")])
def test_a_stream_may_ask_about_a_step_and_then_give_its_value(kaf, saving):
    new = SALES[60:]
    both = pd.concat([new.assign(sold=np.nan), new]).sort_values("day", kind="stable")
    plain, asking = (
        kaf("predict", "m.kaf", "-", "--learn", *saving, stdin=rows.to_csv(index=False)).column("prediction")
        for rows in (new, both)
    )
    assert asking[::2] == asking[1::2] == plain


def test_format_options_describe_the_future_file(kaf):
    plan = "Plan for March\nday|promo\n01/03/2024|1\n"
    formats = ("--sep", "|", "--skip-rows", 1, "--date-order", "dmy")
    given = kaf("predict", "m.kaf", "--future", "-", *formats, stdin=plan)
    assert given.rows == kaf("predict", "m.kaf", "--future", "-", stdin="day,promo\n2024-03-01,1\n").rows
