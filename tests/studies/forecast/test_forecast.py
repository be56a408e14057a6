from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing import History, InputError, learn_patterns
from pricing.studies.forecast import backtest
from pricing.studies.history import read_history, write_history
from pricing.tables import safe_csv
from tests.support.hourly import solve_hour
from tests.support.market import rounded, simulate, varying_loads

AMES5, PJM5 = pricing.load_case("ames5"), pricing.load_case("pjm5")
BLOCKS = {
    1: [(20, 14), (20, 16)],
    2: [(100, 15), (70, 21)],
    3: [(100, 30), (100, 32), (320, 37)],
    4: [(100, 35), (100, 41)],
    5: [(300, 10), (150, 12), (150, 19)],
}


@cache
def ames_year():
    return simulate(AMES5, varying_loads(AMES5, days=365))


@cache
def ames_model():
    return learn_patterns(ames_year())


def errors(forecast, actual):
    return (forecast.lmp - actual.lmp).abs().max(axis=1, skipna=False)


@pytest.mark.parametrize("published", [lambda history: history, rounded], ids=["exact", "rounded"])
def test_300_days_forecast_65_others(published):
    history = published(ames_year())
    past, future = history.take(slice(300 * 24)), history.take(slice(300 * 24, None))
    forecast = learn_patterns(past).predict(future.loads)
    wrong_by = errors(forecast, future).dropna()
    assert len(wrong_by) >= 0.95 * 65 * 24
    assert (wrong_by <= 0.05).mean() >= 0.99
    sure = forecast.status == "ok"
    assert sure.mean() > 0.95 and wrong_by[sure].max() <= 0.05
    np.testing.assert_allclose(forecast.dispatch[sure], future.dispatch[sure], atol=0.1)
    np.testing.assert_allclose(forecast.flows[sure], future.flows[sure], atol=0.1)


def test_the_worked_example_of_zhou_tesfatsion_and_liu():
    forecast = ames_model().predict({2: 245.50, 3: 211.64, 4: 170.17})
    np.testing.assert_allclose(forecast.lmp, [[15.124, 29.488, 26.766, 19.282, 15.861]], atol=1e-3)
    np.testing.assert_allclose(forecast.dispatch, [[110, 10.337, 88.312, 0, 418.661]], atol=1e-3)
    assert forecast.unit_flags.iloc[0].tolist() == [1, 0, 0, -1, 0]
    assert forecast.congestion.iloc[0].tolist() == [1, 0, 0, 0, 0, 0]
    pattern = ames_model().patterns.loc[forecast.pattern.iloc[0]]
    assert (pattern.marginal_units, pattern.congested_branches) == ((2, 3, 5), (1,))


def test_a_feasible_but_dearer_pattern_is_not_passed_off_as_the_answer():
    """With unit 4 never seen to start, holding it at 0 MW breaks no limit at higher loads."""
    history = ames_year()
    model = learn_patterns(history.take((history.dispatch[4] == 0).to_numpy()))
    wild = simulate(AMES5, varying_loads(AMES5, days=20, level=1.1, noise=0.2, seed=1))
    forecast = model.predict(wild.loads)
    started = wild.dispatch[4] > 10
    assert started.sum() > 50
    assert (forecast.status[started] == "unknown pattern").all()
    assert forecast.lmp[started].isna().all(axis=None)
    assert errors(forecast, wild)[forecast.status == "ok"].max() < 0.005


@pytest.mark.parametrize("published", [lambda history: history, rounded], ids=["exact", "rounded"])
def test_loads_that_moved_together_are_forecast_only_along_their_line(published):
    history = published(simulate(AMES5, varying_loads(AMES5, days=20, zones=1)))
    model = learn_patterns(history)
    along = simulate(AMES5, varying_loads(AMES5, days=2, zones=1, noise=0.03, seed=1))
    assert (errors(model.predict(along.loads), along) < 0.05).all()
    assert (errors(model.predict(along.loads.sum(axis=1)), along) < 0.05).all()
    assert (model.predict(along.loads + np.array([5, -5, 0])).status == "unknown pattern").all()


@pytest.mark.parametrize("published", [lambda history: history, rounded], ids=["exact", "rounded"])
@pytest.mark.parametrize("blocks", [None, BLOCKS], ids=["flat", "blocks"])
def test_linear_offers(blocks, published):
    loads = varying_loads(PJM5, days=120, level=0.9, noise=0.1)
    test = backtest(published(simulate(PJM5, loads, blocks)))
    assert test.scores.loc["patterns", "coverage"] > 0.97
    assert test.scores.loc["patterns", "accuracy"] > 0.99
    sure = test.forecast.status == "ok"
    assert sure.mean() > 0.9 and test.errors.patterns[sure].max() < 0.01
    flags = test.model.patterns[["marginal_units", "congested_branches"]]
    assert flags.duplicated().any() or not blocks


def test_two_networks_with_the_same_flags_give_doubt():
    loads = varying_loads(AMES5, days=10, noise=0.03)
    whole, broken = simulate(AMES5, loads), simulate(AMES5, loads, out=[5])
    parts = ("loads", "dispatch", "flows", "lmp")
    joined = [pd.concat([getattr(h, p) for h in (whole, broken)], ignore_index=True) for p in parts]
    forecast = learn_patterns(History(*joined, whole.capacities, whole.limits)).predict(loads)
    differ = (whole.lmp - broken.lmp).abs().max(axis=1) > 0.1
    assert differ.sum() > 100
    assert (forecast.status[differ] == "doubtful").all()


def test_gaps_and_a_bus_with_no_price():
    history = ames_year().take(slice(1000))
    lmp, loads = history.lmp.copy(), history.loads.copy()
    lmp.iloc[::10, 0], lmp[9], loads.iloc[1, 1] = np.nan, np.nan, np.nan
    model = learn_patterns(History(**vars(history) | {"lmp": lmp, "loads": loads}))
    assert "leaving out 101 with gaps" in model.notes[0]
    forecast = model.predict(loads.iloc[1:4])
    assert forecast.status.tolist() == ["missing load", "ok", "ok"]
    assert forecast.lmp[9].isna().all() and forecast.lmp.iloc[0].isna().all()
    np.testing.assert_allclose(forecast.lmp.iloc[1:, :5], history.lmp.iloc[2:4], atol=1e-4)


def test_loads_as_a_file_or_in_another_order():
    history = ames_year().take(slice(24))
    upload = ("loads.csv", safe_csv(history.loads).encode())
    for loads in (upload, history.loads[[4, 2, 3]].rename(columns=str).assign(**{"1": 0.0})):
        np.testing.assert_allclose(ames_model().predict(loads).lmp, history.lmp, atol=1e-4)


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        ({2: 250, 3: 200}, 'Add "4"'),
        ({2: 250, 3: 200, 4: 170, 5: 30}, 'Remove "5"'),
        (pd.Series([600.0, 700.0]), 'Add "2", "3", "4"'),
        ({2: "many", 3: 1, 4: 1}, "only numbers"),
        ([1, 2, 3], "DataFrame"),
    ],
)
def test_loads_that_do_not_fit_the_history_are_refused(loads, message):
    with pytest.raises(InputError, match=message):
        ames_model().predict(loads)


def test_the_back_test_scores_both_methods_on_unseen_hours():
    history = ames_year().take(slice(600))
    tested = np.arange(600) % 6 == 0
    test = backtest(history, tested)
    learned = test.model.patterns.hours.sum()
    assert (
        f"from {learned} hours, leaving out 0 with gaps and {500 - learned} " in test.model.notes[0]
    )
    past, future = history.take(~tested), history.take(tested)
    apart = np.linalg.norm(future.loads.to_numpy()[:, None] - past.loads.to_numpy(), axis=2)
    copied = np.abs(past.lmp.to_numpy()[apart.argmin(axis=1)] - future.lmp).max(axis=1)
    baseline = test.scores.loc["nearest neighbour"]
    assert (baseline.hours, baseline.coverage) == (100, 1)
    assert baseline.accuracy == (copied <= 0.05).mean() < test.scores.accuracy["patterns"]
    assert baseline.worst_error == copied.max()
    for held_out in (0, 1.5, tested[1:], np.ones(600, dtype=bool)):
        with pytest.raises(InputError):
            backtest(history, held_out)


@pytest.mark.parametrize("name", ["ames5", "pjm5"])
def test_a_series_gives_a_history_to_learn_from(name):
    case = pricing.load_case(name)
    series = pricing.price_series(pricing.Scenario(case), varying_loads(case, days=60))
    scores = backtest(series.history).scores.loc["patterns"]
    assert scores.coverage > 0.95 and scores.accuracy == 1


WINDY = pricing.Scenario(PJM5, new_units=[(5, 600, 0)], unit_names={6: "Wind"})
LOADS = varying_loads(PJM5, days=120, zones=1, level=0.9)
WIND = pd.DataFrame({"Wind": np.random.default_rng(1).normal(250, 200, len(LOADS))}, LOADS.index)
WIND = WIND.clip(0, 600)
PAST, FUTURE = slice(90 * 24), slice(90 * 24, None)


@cache
def windy_history(*outages):
    return pricing.price_series(WINDY, LOADS, WIND, outages).history


@pytest.mark.parametrize("outages", [(), (("branch", 6, "2025-02-01", "2025-02-15"),)])
def test_wind_that_the_history_hides_earns_no_wrong_ok(outages):
    history = windy_history(*outages)
    blind = learn_patterns(replace(history.take(PAST), availability=None))
    assert "Add units' availability" in " ".join(blind.notes)
    for model in (blind, learn_patterns(history.take(PAST))):
        forecast = model.predict(LOADS[FUTURE])
        wrong = errors(forecast, history.take(FUTURE)) > 0.05
        assert wrong.sum() > 20 and not (forecast.status[wrong] == "ok").any()


@pytest.mark.parametrize("outages", [(), (("branch", 6, "2025-02-01", "2025-02-15"),)])
def test_with_availability_wind_is_forecast(outages, tmp_path):
    history = windy_history(*outages)
    write_history(history.take(PAST), tmp_path)
    model = learn_patterns(read_history(tmp_path))
    forecast = model.predict(LOADS[FUTURE], availability=WIND)
    sure = forecast.status == "ok"
    assert sure.mean() > 0.85 and errors(forecast, history.take(FUTURE))[sure].max() < 0.01
    for hour in forecast.status.index[sure][::100]:
        truth = solve_hour(WINDY.network, [0, *LOADS.loc[hour], 0], {6: WIND.Wind[hour]})
        np.testing.assert_allclose(forecast.lmp.loc[hour], truth.lmp, atol=1e-3)
    at_most = np.isclose(forecast.dispatch[6], WIND.Wind[FUTURE]) & (WIND.Wind[FUTURE] > 0)
    assert ((forecast.unit_flags[6] == 1) == at_most)[sure].all()
    during = model.predict(LOADS["2025-02-02":"2025-02-13"], availability=WIND)
    assert (during.status == "ok").any() != bool(outages) == ("outage" in " ".join(model.notes))


@pytest.mark.parametrize("hours_since", [30, 300, 1000])
def test_a_shift_in_fuel_prices_earns_no_wrong_ok(hours_since):
    dearer = pricing.Scenario(PJM5, offers={2: 18, 3: 36, 4: 42})
    shift = PAST.stop - hours_since
    old, new = simulate(PJM5, LOADS[:shift]), simulate(dearer.edited_case, LOADS[shift:])
    parts = ("loads", "dispatch", "flows", "lmp")
    joined = [pd.concat([getattr(each, part) for each in (old, new)]) for part in parts]
    test = backtest(History(*joined, old.capacities, old.limits), 0.25)
    wrong = test.errors.patterns > 0.05
    assert wrong.sum() > 100 and not (test.forecast.status[wrong] == "ok").any()


def test_one_hour_of_availability_and_a_gap_in_it():
    model = learn_patterns(windy_history())
    calm = model.predict({2: 150, 3: 150, 4: 150}, availability={6: 100})
    assert calm.dispatch.iloc[0].tolist() == pytest.approx([0, 0, 0, 0, 350, 100], abs=1e-6)
    assert model.predict(LOADS[:2], availability=WIND[:1]).status.iloc[1] == "missing load"


@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.predict(LOADS, availability=WIND.rename(columns={"Wind": 3})),
        lambda model: model.predict(LOADS, availability=WIND.rename(columns={"Wind": "Sun"})),
        lambda model: model.predict(LOADS, availability=pd.NA),
        lambda model: model.predict(LOADS, availability={6: -5}),
        lambda model: model.predict(LOADS, availability={6: 10**400}),
        lambda model: model.predict({2: 10**400, 3: 1, 4: 1}),
        lambda model: model.predict(LOADS, 5),
        lambda _: ames_model().predict(LOADS, availability=WIND),
        lambda _: learn_patterns(windy_history(), pd.NA),
        lambda _: backtest(windy_history(), 10**400),
        lambda _: backtest(windy_history(), pd.NA),
        lambda _: backtest(windy_history(), tolerance=np.ones(2)),
        lambda _: backtest(LOADS),
        lambda _: windy_history().take(pd.NA),
        lambda _: read_history(pd.NA),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call(learn_patterns(windy_history().take(slice(50))))
