"""Hourly prices and accounts, against models that share no code with the regions."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.studies.series.patterns import rarest_first
from pricing.studies.series.spreads import by_month
from tests.support.hourly import hours, load_file, solve_hour
from tests.support.market import simulate, varying_loads
from tests.support.shared import ROOT

PJM5 = pricing.load_case("pjm5")
PLAIN = pricing.Scenario(PJM5)
WIND = 6
WINDY = replace(PLAIN, new_units=[(5, 900, -5)])


def public(result):
    return {name for name in dir(result) if not name.startswith("_")}


@pytest.mark.parametrize("name", ["pjm5", "ames5", "pglib_opf_case118_ieee"])
@pytest.mark.parametrize("zones", [1, 3])
def test_every_hour_agrees_with_its_own_solve(name, zones):
    case = pricing.load_case(name)
    loads = varying_loads(case, days=5, zones=zones, level=0.95)
    given = loads if zones > 1 else loads.sum(axis=1)
    series, truth = pricing.price_series(pricing.Scenario(case), given), simulate(case, loads)

    assert len(series.patterns) > 2 and len(series.constraints)
    np.testing.assert_allclose(series.lmp, truth.lmp, atol=1e-4)
    np.testing.assert_allclose(series.dispatch, truth.dispatch, atol=1e-3)
    np.testing.assert_allclose(series.flows, truth.flows, atol=1e-3)
    offers, made = case.units.offers, truth.dispatch
    costs = made * offers.linear + made**2 * offers.quadratic + offers.constant
    np.testing.assert_allclose(series.cost, costs.sum(axis=1, skipna=False), rtol=1e-7)

    revenue = (made * truth.lmp[case.units.bus_number].to_numpy()).sum()
    payments = (loads * truth.lmp[loads.columns]).sum(axis=1, skipna=False)
    np.testing.assert_allclose(series.units.mwh, made.sum(), atol=1e-2)
    np.testing.assert_allclose(series.units.revenue, revenue, rtol=1e-6, atol=0.5)
    np.testing.assert_allclose(series.units.profit, revenue - costs.sum(), rtol=1e-5, atol=0.5)
    np.testing.assert_allclose(series.buses.mean_price, truth.lmp.mean(), atol=1e-4)
    np.testing.assert_allclose(series.buses.highest_price, truth.lmp.max(), atol=1e-4)
    np.testing.assert_allclose(series.hours.load_payments, payments, rtol=1e-6)
    np.testing.assert_allclose(series.hours.average_price, payments / loads.sum(axis=1), atol=1e-4)
    np.testing.assert_allclose(series.hours.highest_price, truth.lmp.max(axis=1), atol=1e-4)
    assert series.constraints.rent.sum() == pytest.approx(payments.sum() - revenue.sum(), rel=1e-5)


@pytest.mark.parametrize("name", ["pjm5", "ames5"])
def test_wind_and_dated_outages_agree_with_single_solves(name):
    case = pricing.load_case(name)
    scenario = pricing.Scenario(case, new_units=[(5, 900, -5)])
    random, index = np.random.default_rng(1), hours(16)
    loads = pd.DataFrame(random.uniform(120, 290, (16, 3)), index, [2, 3, 4])
    available = pd.DataFrame({WIND: random.uniform(0, 900, 16)}, index)
    outages = [("branch", 2, index[3], index[9]), ("unit", 5, index[7], index[12])]
    series = pricing.price_series(scenario, loads, available, outages)
    for hour in index:
        out = [(kind, row) for kind, row, start, end in outages if start <= hour < end]
        alone = solve_hour(scenario.network, [0, *loads.loc[hour], 0], available.loc[hour], out)
        assert series.cost[hour] == pytest.approx(alone.cost, rel=1e-7)
        np.testing.assert_allclose(series.lmp.loc[hour], alone.lmp, atol=1e-4)
    assert 0 < np.isclose(series.lmp[5], -5).sum() < 16


def test_curtailed_wind_sets_the_price_and_lowers_its_capture_price():
    available = pd.DataFrame({WIND: [500, 100, 0]})
    series = pricing.price_series(WINDY, pd.Series([300, 400, 400]), available)
    assert series.lmp[5].tolist() == pytest.approx([-5, 10, 10])
    wind = series.units.loc[WIND, ["mwh", "curtailed_mwh", "revenue", "capture_price", "profit"]]
    assert wind.tolist() == pytest.approx([400, 200, -500, -1.25, 1500])
    assert series.units.curtailed_mwh.drop(WIND).eq(0).all()
    assert np.isnan(series.units.capture_price[4])


def test_a_unit_that_is_out_is_not_curtailed():
    available = pd.DataFrame({WIND: [500, 500]})
    series = pricing.price_series(WINDY, pd.Series([300, 300]), available, [("unit", WIND, 1, 2)])
    assert series.units.loc[WIND, ["mwh", "curtailed_mwh"]].tolist() == pytest.approx([300, 200])


def test_availability_is_matched_by_time_and_by_name():
    loads = pd.Series(500.0, hours(3))
    late = pd.DataFrame({"brighton": [480, 100, 7]}, hours(3, "2025-01-01 01:00"))
    for given in (late, late[::-1], load_file(late)):
        series = pricing.price_series(PLAIN, loads, given)
        assert series.status.tolist() == ["missing", "ok", "ok"]
        np.testing.assert_allclose(series.dispatch[5], [np.nan, 480, 100])


def test_an_outage_covers_each_hour_that_it_touches_but_not_its_end():
    loads = pd.Series(500.0, hours(5))
    text = b"unit,start,end\nBrighton,2025-01-01 01:30,2025-01-01 03:00\n"
    for outages in ([("unit", 5, "2025-01-01 01:30", "2025-01-01 03:00")], ("out.csv", text)):
        series = pricing.price_series(PLAIN, loads, outages=outages)
        assert series.lmp[1].tolist() == pytest.approx([10, 30, 30, 10, 10])
        assert "Brighton for 2 hours" in " ".join(series.notes)


@pytest.mark.parametrize("zoned", [False, True])
def test_outages_and_availability_follow_the_local_clock_when_it_changes(zoned):
    clock = [f"2024-11-03 0{hour}:00" for hour in (0, 1, 1, 2, 3)]
    stamps = pd.date_range(clock[0], periods=5, freq="h", tz="America/New_York") if zoned else clock
    loads = load_file(pd.DataFrame({"Load": [501, 502, 503, 504, 505]}, stamps))
    available = load_file(pd.DataFrame({5: [11, 12, 13, 14]}, clock[1:]))
    series = pricing.price_series(PLAIN, loads, available, [("unit", 5, clock[3], clock[4])])
    np.testing.assert_allclose(series.dispatch[5], [np.nan, 11, 12, 0, 14])


def test_constraints_keep_their_names_when_an_outage_changes_the_contingencies():
    secure = replace(PLAIN, contingencies="all", overload_price=90)
    series = pricing.price_series(secure, pd.Series([800, 800]), outages=[("branch", 2, 1, 2)])
    for hour, scenario in enumerate([secure, replace(secure, branch_outages=[2])]):
        alone = pricing.prices(scenario, load=800).constraints.set_index("name").shadow_price
        found = series.shadow_prices.loc[hour]
        assert len(alone) and found[found > 0].to_dict() == pytest.approx(alone.to_dict())


def test_a_bus_that_is_cut_off_has_no_price_and_its_load_is_unserved():
    outages = [("branch", 1, 1, 2), ("branch", 4, 1, 2)]
    series = pricing.price_series(PLAIN, pd.Series([450, 450]), outages=outages)
    np.testing.assert_allclose(series.lmp[2], [10, np.nan])
    assert series.cost.tolist() == pytest.approx([4500, 3000])
    assert series.hours.unserved_mw.tolist() == pytest.approx([0, 150])
    assert series.buses.hours.tolist() == [2, 1, 2, 2, 2]
    assert "cut off in 1 hour, by 150.00 MWh" in " ".join(series.notes)


@pytest.mark.parametrize("by_bus", [False, True])
def test_gaps_and_infeasible_hours_are_in_no_total(by_bus):
    loads = pd.Series([500, np.nan, 1500, 9000, 400])
    series = pricing.price_series(
        PLAIN, pd.DataFrame(dict.fromkeys([2, 3, 4], loads / 3)) if by_bus else loads
    )
    assert series.status.tolist() == ["ok", "missing", "infeasible", "infeasible", "ok"]
    for table in (series.lmp, series.dispatch, series.flows, series.hours[["cost", "rent"]]):
        assert table.isna().sum(axis=1).tolist() == [0, *[table.shape[1]] * 3, 0]
    assert series.units.mwh.sum() == pytest.approx(900)
    assert "Branch 6" in series.hours.reason[2]
    assert "Totals and averages leave out 3 of 5 hours: 2 infeasible, 1 missing." in series.notes


def test_with_a_shortage_price_every_load_is_priced_even_past_the_curve():
    scenario = replace(PLAIN, shortage_price=500)
    loads = pd.Series([900, 1600, 4000])
    series = pricing.price_series(scenario, loads)
    for hour, load in loads.items():
        alone = solve_hour(scenario.network, scenario.network.bus_loads(load))
        assert series.cost[hour] == pytest.approx(alone.cost)
        np.testing.assert_allclose(series.lmp.loc[hour, [2, 3, 4]], alone.lmp[1:4], atol=1e-5)
    assert series.hours.unserved_mw[2] == pytest.approx(4000 - series.dispatch.loc[2].sum())


def test_an_hour_on_a_breakpoint_takes_the_price_to_its_right():
    for loads in (pd.Series([600.0]), pd.DataFrame({2: [200.0], 3: [200.0], 4: [200.0]})):
        assert pricing.price_series(PLAIN, loads).lmp.loc[0].tolist() == pytest.approx([14] * 5)


def test_a_price_that_is_not_unique_is_noted():
    behind_a_full_line = replace(PLAIN, branch_outages=[6], ratings={3: 600})  # Brighton's 600 MW
    for scenario, noted in ((behind_a_full_line, True), (PLAIN, False)):
        notes = pricing.price_series(scenario, pd.Series([700])).notes
        assert ("the price at bus 5 is not unique" in " ".join(notes)) == noted


def test_patterns_are_counted_most_frequent_first():
    series = pricing.price_series(PLAIN, pd.Series([900, 100, 200, np.nan, 300, 910]))
    assert series.hours.pattern.fillna(0).tolist() == [2, 1, 1, 0, 1, 2]
    columns = ["hours", "share", "lowest_load", "highest_load", "marginal", "binding"]
    assert series.patterns[columns].to_numpy().tolist() == [
        [3, 0.6, 100, 300, "Brighton", ""],
        [2, 0.4, 900, 910, "Sundance and Brighton", "Branch 6 (D–E)"],
    ]


def test_a_long_list_starts_with_what_sets_it_apart():
    common = list("abcdefgh")
    lists = rarest_first([[*common, "x"], [*common, "y"], ["a", "z"]])
    assert [each[0] for each in lists] == ["x", "y", "a"] and lists[0].endswith("and 1 more")


def test_peak_hours_are_weekdays_from_7_to_23():
    clock = hours(72, "2025-01-31")  # a Friday, then February's first weekend
    values = pd.Series(clock.hour.to_numpy(dtype=float)).mask(clock == "2025-02-02 23:00")
    months = by_month(values, clock)
    assert months.loc["2025-01"].tolist() == [24, 0, 14.5, 5.5, 11.5, 276]
    assert months.loc["2025-02", ["hours", "left_out", "value"]].tolist() == [47, 1, 529]
    assert np.isnan(months.peak["2025-02"]) and months.value["All hours"] == 805


def test_stamps_as_text_are_times():
    loads = pd.Series(500.0, hours(2).astype(str))
    outage = "unit", 5, "2025-01-01 01:00", None
    assert pricing.price_series(PLAIN, loads, outages=[outage]).lmp[1].round().tolist() == [10, 30]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"loads": 900}, "a file, a Series or a DataFrame"),
        ({"loads": pd.Series([], dtype=float)}, "empty"),
        ({"loads": pd.Series([np.inf])}, "inf MW"),
        ({"loads": pd.Series(1.0, ["2025-01-01 00:00", "2025-01-01 00:15"])}, "less than an hour"),
        ({"loads": pd.DataFrame({9: [1.0]})}, "no bus 9"),
        ({"availability": pd.DataFrame({9: [1, 1]})}, "no unit 9"),
        ({"availability": pd.DataFrame({5: [1, -1]})}, "Brighton at .* -1 MW"),
        ({"availability": pd.DataFrame({5: 1}, hours(2, "2024-01-01"))}, "same hours"),
        ({"outages": [("bus", 1, None, None)]}, '"branch" or "unit"'),
        ({"outages": [("branch", 7, None, None)]}, "no branch 7"),
        ({"outages": [("unit", 1, 0, 1)]}, "dates and times"),
        ({"outages": [("unit", 1, "01/02/2025", None)]}, "2025-07-31 17:00"),
        ({"outages": [("unit", 1, "2025-01-01", "2025-01-01")]}, "next midnight"),
        ({"peak": -1}, "peak"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(pricing.InputError, match=message):
        pricing.price_series(PLAIN, **{"loads": pd.Series(500.0, hours(2))} | arguments)


def test_the_manual_lists_every_public_attribute():
    loads = varying_loads(PJM5, days=1)
    series = pricing.price_series(PLAIN, loads)
    model = pricing.learn_patterns(series.history)
    results = {
        "hours.md": [
            series,
            pricing.system_pattern(PLAIN),
            pricing.price_risk(PLAIN, 900, 50),
            pricing.price_risk(PLAIN, loads, 5, draws=1),
            pricing.compare(PLAIN, WINDY, loads=loads),
        ],
        "forecast.md": [model, model.predict(loads), series.history],
    }
    for page, described in results.items():
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        names = set().union(*map(public, described))
        assert {name for name in names if not re.search(rf"`(\w+\.)?{name}[`(]", text)} == set()


def test_supply_that_is_cut_off_does_not_offset_unserved_load():
    scenario = replace(PLAIN, branch_outages=[1, 4, 5], unit_outages=[3], fixed_loads={2: -400})
    series = pricing.price_series(scenario, pd.Series([450]))
    assert series.hours.unserved_mw.tolist() == pytest.approx([150])


QUARTERS = pd.date_range("2025-03-09", periods=24, freq="15min", tz="America/New_York")


@pytest.mark.parametrize(
    "labels",
    [
        QUARTERS.astype(str),  # two offsets from UTC
        QUARTERS.strftime("%d/%m/%Y %H:%M"),
        QUARTERS.astype(object),
        QUARTERS - QUARTERS[0],
    ],
)
def test_quarter_hours_never_count_as_hours(labels):
    with pytest.raises(pricing.InputError, match="less than an hour"):
        pricing.price_series(PLAIN, pd.Series(500.0, labels))
    assert pricing.price_series(PLAIN, pd.Series(500.0, labels[::4])).cost.sum() == 6 * 5000


def test_rows_that_are_not_an_hour_each_are_pointed_out():
    def notes(index):
        return " ".join(pricing.price_series(PLAIN, pd.Series(500.0, index)).notes)

    assert "more than an hour apart" in notes(hours(72)[::24])
    assert "repeat an earlier time: 3," in notes(hours(3).repeat(2))
    assert "apart" not in notes(hours(3)) and "repeat" not in notes(hours(3))


def test_editing_a_table_changes_neither_the_others_nor_the_loads():
    loads = pd.Series([900.0, 1000.0], hours(2))
    edited, fresh = (pricing.price_series(PLAIN, loads) for _ in range(2))
    for table in (edited.lmp, edited.dispatch, edited.flows):
        table.iloc[:] = 0.0
    edited.constraints["name"] = "renamed"
    pd.testing.assert_frame_equal(edited.shadow_prices, fresh.shadow_prices)
    for part in ("lmp", "dispatch", "flows"):
        pd.testing.assert_frame_equal(getattr(edited.history, part), getattr(fresh, part))
    edited.lmp.index.name = "renamed"
    assert loads.index.name != "renamed"
