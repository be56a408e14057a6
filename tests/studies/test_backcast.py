"""A series against published prices."""

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.errors import InputError

HOURS = pd.date_range("2024-03-01", periods=72, freq="h", name="time")
OFFSETS = [1.0, -2.0, 3.0, 0.0, -4.0]  # ours minus published: a mean error of 2, a bias of -0.4


@pytest.fixture(scope="module")
def series():
    loads = pd.Series(np.random.default_rng(0).uniform(500, 1200, len(HOURS)), HOURS)
    return pricing.price_series(pricing.Scenario(pricing.load_case("pjm5")), loads)


@pytest.fixture
def published(series):
    return series.lmp - OFFSETS


def long(prices, name="LMP"):
    return prices.stack().rename(name).reset_index()


def upload(frame, **keywords):
    return "prices.csv", frame.to_csv(**keywords).encode()


def test_errors_by_bus_and_by_hour(series, published):
    found = series.score(published)
    assert (found.mean_error, found.bias) == pytest.approx((2.0, -0.4))
    assert found.buses.bias.tolist() == pytest.approx(OFFSETS)
    assert found.buses.index.tolist() == [1, 2, 3, 4, 5]
    assert found.hours.mean_error.to_numpy() == pytest.approx(2.0)
    assert found.hours.index.equals(HOURS)
    assert found.notes == ()


FORMS = {
    "shuffled": lambda p: p.iloc[::-1, ::-1],
    "names": lambda p: p.set_axis(list("abcde"), axis=1),
    "text": lambda p: p.rename(columns=str).set_axis(p.index.strftime("%d %b %Y %H:%M")),
    "time as a column": lambda p: p.reset_index(),
    "long frame": long,
    "stacked frame": lambda p: p.stack().to_frame("price"),
    "file": upload,
    "European file": lambda p: upload(p, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
    "headings with units": lambda p: upload(p.rename(columns="LMP at bus {} ($/MWh)".format)),
    "cents": lambda p: upload((p / 10).rename(columns="{} (cents/kWh)".format)),
    "our own download": lambda p: upload(
        p.rename(columns=lambda bus: f"Bus {bus} ({'ABCDE'[bus - 1]}) ($/MWh)")
    ),
    "buses in rows": lambda p: upload(p.T),
    "hour ending": lambda p: upload(
        p.set_axis(p.index + pd.Timedelta(hours=1)).rename_axis("Hour ending")
    ),
    "with components": lambda p: upload(
        long(p, "LBMP ($/MWHr)").assign(**{"Marginal Cost Congestion ($/MWHr)": 7.5}), index=False
    ),
    "components in rows": lambda p: upload(
        pd.concat([long(p, "value").assign(type="LMP"), long(p * 0, "value").assign(type="MCC")]),
        index=False,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_scores_the_same(series, published, form):
    found = series.score(FORMS[form](published))
    assert found.buses.bias.tolist() == pytest.approx(OFFSETS)
    assert found.hours["count"].sum() == published.size


def test_what_is_left_out_is_said_beside_the_number(series, published):
    partial = published.drop(columns=5).iloc[2:].assign(Hub=30.0)
    partial.iloc[0, 3] = np.nan
    found = series.score(partial)
    assert found.mean_error == pytest.approx(70 * 6 / (70 * 4 - 1))
    for words in ("2 of 72 hours", "1 of 5 buses", "Hub", "missing, and left out: 1."):
        assert words in repr(found)
    assert found.hours.mean_error.iloc[:2].isna().all()


def test_hours_without_a_price_of_ours_are_left_out():
    loads = pd.Series([900, 9000, 900], HOURS[:3])
    series = pricing.price_series(pricing.Scenario(pricing.load_case("pjm5")), loads)
    found = series.score(pd.DataFrame({4: 30.0}, HOURS[:5]))
    assert found.bias == pytest.approx(5)
    assert "1 with no price of ours" in repr(found)
    assert "outside the period, and not used: 2" in repr(found)


@pytest.mark.parametrize(("hours", "words"), [(1, "1 hour late"), (-5, "5 hours early")])
def test_a_time_shift_is_pointed_out_and_not_applied(series, published, hours, words):
    found = series.score(published.shift(hours, freq="h"))
    assert words in repr(found)
    assert "would be 2.00" in repr(found)
    assert found.mean_error > 4


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda p: p.add_prefix("zone "), "name no bus of pjm5"),
        (lambda p: p.assign(A=1.0), "have both"),
        (lambda p: p.shift(400, freq="D"), "same hours"),
        (lambda p: p * np.nan, "No hour has both"),
        (lambda p: p * np.inf, "infinite"),
        (lambda p: 30.0, "as a file"),
    ],
)
def test_refusals(series, published, change, words):
    with pytest.raises(InputError, match=words):
        series.score(change(published))
