"""What a series learns from its siblings, and which members a large file keeps."""

import numpy as np
import pandas as pd
import pytest

from kaf_cli import PanelForecaster
from kaf_cli.forecast.select import worth

WEEKS = pd.date_range("2021-01-04", periods=190, freq="W-MON")
DAYS = pd.date_range("2024-01-01", periods=130)


def table(times, sales, **columns):
    return pd.DataFrame({"ds": times, "y": sales, **columns})


def bump(week):
    """Three times the usual sales around one week of the year."""
    return 1 + 2 * np.exp(-np.square((WEEKS.dayofyear.to_numpy() / 7 - week) / 3))


def ranges(shared=True):
    """Boots sell in the autumn and sandals in the summer. The first style of each is a few months old."""
    random, frames = np.random.default_rng(0), []
    for kind, week in (("boots", 42), ("sandals", 27)):
        for style in range(6):
            shape = bump(week if shared or not style else random.uniform(5, 48))
            frame = table(WEEKS, random.poisson(200 * shape), kind=kind, style=f"{kind}{style}")
            frames.append(frame[156 * (style == 0) : 172])
    return pd.concat(frames)


def test_a_new_item_gets_the_year_of_its_own_group():
    made = PanelForecaster.fit(ranges(), id="kind,style").forecast(18)
    sandals, boots = (made[made["style"] == style].prediction.to_numpy() for style in ("sandals0", "boots0"))
    assert sandals == pytest.approx(200 * bump(27)[172:], rel=0.25)
    assert boots == pytest.approx(200 * bump(42)[172:], rel=0.25)


def test_unrelated_years_give_a_new_item_none():
    made = PanelForecaster.fit(ranges(shared=False), id="kind,style").forecast(18)
    assert made[made["style"] == "boots0"].prediction.to_numpy() == pytest.approx(200, rel=0.25)


def test_a_new_shop_shuts_on_the_holidays_on_which_the_others_do():
    random, days = np.random.default_rng(0), pd.date_range("2021-01-01", "2024-03-20")
    shut = days.isin(pd.to_datetime(["2021-04-02", "2022-04-15", "2023-04-07"]))  # Good Friday
    shops = [table(days, random.poisson(500 * ~shut), unique_id=f"s{shop}") for shop in range(5)]
    frame = pd.concat([shops[0][-60:], *shops[1:]])
    made = PanelForecaster.fit(frame, holidays="DE", members=[{"algo": "pooled"}]).forecast(10, ids=["s0"])
    assert made.prediction.tolist() == pytest.approx([500] * 8 + [0, 500], abs=60)


def priced(sales_at):
    """Eight items of different sizes. The first has always had one price."""
    random, frames = np.random.default_rng(1), []
    for item in range(8):
        discounts = random.choice([1, 0.9, 0.7], len(DAYS)) if item else np.ones(len(DAYS))
        sales = (item + 1) * sales_at(discounts) * random.normal(1, 0.02, len(DAYS))
        frames.append(table(DAYS, sales, unique_id=f"i{item}", price=(item + 2) * discounts))
    return pd.concat(frames)


def first_items_forecast(frame, prices):
    plan = pd.DataFrame({"unique_id": "i0", "ds": DAYS[-1] + pd.to_timedelta([1, 2], "D"), "price": prices})
    return PanelForecaster.fit(frame, known=["price"]).forecast(future=plan, ids=["i0"]).prediction.tolist()


def test_an_items_first_discount_does_what_its_siblings_did():
    assert first_items_forecast(priced(lambda share: 100 / share**2), [2, 1.4]) == pytest.approx(
        [100, 204], rel=0.05
    )


def test_a_mistyped_price_moves_a_forecast_no_further_than_any_price_has():
    _, made = first_items_forecast(priced(lambda share: 100 / share**2), [2, 0.002])
    assert 150 < made < 250


@pytest.mark.parametrize("share_open", [0.85, 0.2])
def test_a_day_that_is_planned_as_shut_is_forecast_as_exactly_zero(share_open):
    random = np.random.default_rng(4)
    flags = (random.random((20, len(DAYS))) < share_open) * 1
    shops = (table(DAYS, random.poisson(900 * own), unique_id=n, open=own) for n, own in enumerate(flags))
    model = PanelForecaster.fit(pd.concat(shops), known=["open"], members=[{"algo": "pooled"}])
    plan = pd.DataFrame({"unique_id": 0, "ds": DAYS[-1] + pd.to_timedelta([1, 2], "D"), "open": [0, 1]})
    assert model.forecast(future=plan, ids=[0]).prediction.tolist() == [0, pytest.approx(900, rel=0.05)]


def test_effects_on_signed_values_are_amounts():
    random, frames = np.random.default_rng(2), []
    for meter in range(6):
        sunny = (random.random(len(DAYS)) < 0.4) * 1
        frames.append(
            table(DAYS, 5 - 12 * sunny + random.normal(0, 0.3, len(DAYS)), unique_id=meter, sunny=sunny)
        )
    model = PanelForecaster.fit(pd.concat(frames), known=["sunny"], members=[{"algo": "pooled"}])
    plan = pd.DataFrame({"unique_id": 0, "ds": DAYS[-1] + pd.to_timedelta([1, 2], "D"), "sunny": [0, 1]})
    assert model.forecast(future=plan, ids=[0]).prediction.tolist() == pytest.approx([5, -7], abs=0.4)


def noise(random):
    return random.normal(10, 1, 240)


def chaos(random):
    values = [random.uniform(0.2, 0.8)]
    for _ in range(239):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    return values


@pytest.mark.parametrize(("draw", "keeps_filters"), [(noise, False), (chaos, True)])
def test_a_large_file_keeps_filters_only_where_they_pay(monkeypatch, kaf, draw, keeps_filters):
    monkeypatch.setattr(worth, "PATIENCE", 0.0)
    random = np.random.default_rng(3)
    pd.concat(pd.DataFrame({"unique_id": f"s{n}", "y": draw(random)}) for n in range(6)).to_csv(
        "many.csv", index=False
    )
    for options, expected in (([], keeps_filters), (["--no-pool"], True)):
        for report in kaf("train", "many.csv", "--json", *options).json:
            algos = {member["algo"] for member in report["settings"]["members"]}
            assert bool(algos - {"pooled", "ets", "direct", "median"}) == expected
