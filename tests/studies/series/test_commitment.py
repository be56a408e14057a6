"""Deciding which units run, and pricing a schedule."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pricing
from pricing.errors import InputError
from pricing.studies.series import solved
from tests.support.hourly import hours, load_file
from tests.support.period import broken_times, brute_force, one_program
from tests.support.shared import SHARED, needs_shared

PJM5 = pricing.load_case("pjm5")  # 40, 170, 520, 200 and 600 MW at 14, 15, 30, 35 and 10 $/MWh
MARKET = pricing.Scenario(
    PJM5,
    unit_limits={3: (200, 520), 4: (50, 200)},
    start_costs={3: 2000, 4: 300},
    stop_costs={3: 500},
    minimum_times={3: (4, 3), 4: (2, 2)},
)
LOW, HIGH = 400.0, 1150.0  # only the second needs unit 3


def by_hour(*loads):
    return pd.Series(np.hstack(loads), hours(len(np.hstack(loads))), dtype=float)


def days(count, seed=0):
    noise = np.random.default_rng(seed).uniform(-90, 90, 24 * count)
    return by_hour(780 - 280 * np.cos(np.arange(24 * count) / 3.5) + noise)


def auto(scenario, loads, **options):
    return pricing.price_series(scenario, loads, commitment="auto", **options)


def check_against_brute_force(seed):
    random, count, decided = np.random.default_rng(seed), 6, [2, 3, 4]
    rows = [unit + 1 for unit in decided]
    scenario = pricing.Scenario(
        PJM5,
        unit_limits={3: (150, 520), 4: (60, 200), 5: (float(random.choice([100, 300])), 600)},
        offers={3: [(100, 24), (200, 28), (220, 41)]},
        start_costs={row: float(random.choice([0, 400, 4000])) for row in rows},
        stop_costs={row: float(random.choice([0, 700])) for row in rows},
        minimum_times={row: tuple(random.integers(1, 5, 2).tolist()) for row in rows},
        contingencies=[3] if seed % 3 == 0 else [],
        shortage_price=300 if seed % 4 == 1 else None,
        interfaces={"west": ({1: 1, 2: 1}, -500, 480)} if seed % 2 else {},
    )
    loads, reserve = pd.Series(random.uniform(200, 950, count)), [0.1, 0][seed % 2]
    tripped, first = int(random.choice(rows)), int(random.integers(1, 9))
    outages = [("unit", tripped, first, first + 1)]
    out = [[row == tripped and hour == first for hour in range(count)] for row in rows]
    units = scenario.network.case.units

    @cache
    def each_hour_with(states):
        off = [row for row, on in zip(rows, states, strict=True) if not on]
        capacity = units.p_max.sum() - units.p_max[np.array(off, dtype=int) - 1].sum()
        cost = pricing.price_series(replace(scenario, unit_outages=off), loads).cost
        return cost.where((capacity >= (1 + reserve) * loads) | (reserve == 0)).fillna(np.inf)

    least = brute_force(units, decided, count, lambda h, on: each_hour_with(on)[h], out)
    series = auto(scenario, loads, outages=outages, reserve=reserve, gap=0)
    if np.isfinite(least):
        assert series.cost.sum(skipna=False) == pytest.approx(least, rel=1e-8)
    else:
        assert (series.status == "infeasible").any() or solved(series).caveats
    return np.isfinite(least)


def test_small_cases_equal_a_brute_force():
    assert sum(map(check_against_brute_force, range(5))) >= 3


def test_quadratic_offers_are_decided_on_blocks_and_priced_exactly():
    case = pricing.load_case("case9")
    scenario = pricing.Scenario(case, start_costs={1: 100, 2: 300, 3: 50})
    loads = pd.Series([60.0, 300, 480, 90])
    series, network = auto(scenario, loads, reserve=0), scenario.network

    @cache
    def each_hour_with(states):
        if not any(states):
            return pd.Series(np.inf, loads.index)
        off = [row for row, on in enumerate(states, start=1) if not on]
        return pricing.price_series(replace(scenario, unit_outages=off), loads).cost.fillna(np.inf)

    never = np.zeros((3, 4), dtype=bool)
    least = brute_force(network.case.units, range(3), 4, lambda h, s: each_hour_with(s)[h], never)
    assert series.cost.sum() == pytest.approx(least)
    assert not series.commitment.all(axis=None)
    bus_loads = np.array([network.bus_loads(load) for load in loads])
    assert_allclose(series.lmp, one_program(network, bus_loads, series.commitment)[1], atol=1e-5)


def test_a_given_schedule_is_priced_and_accounted():
    loads = by_hour([HIGH] * 22, [LOW] * 3, [HIGH] * 5)
    on = pd.DataFrame({3: loads > LOW, "unit 4": 1}, loads.index)
    series, network = pricing.price_series(MARKET, loads, commitment=on), MARKET.network
    bus_loads = np.array([network.bus_loads(load) for load in loads])
    running, lmp = one_program(network, bus_loads, series.commitment)
    assert_allclose(series.lmp, lmp, atol=1e-6)
    assert series.hours.start_cost[series.hours.start_cost > 0].to_dict() == {
        loads.index[22]: 500,
        loads.index[25]: 2000,
    }
    assert series.cost.sum() == pytest.approx(running + 2500)
    assert series.units.cost.sum() == pytest.approx(series.cost.sum())
    assert series.units.starts.tolist() == [0, 0, 1, 0, 0]

    units = network.case.units
    margin = series.dispatch * (series.lmp[units.bus_number].to_numpy() - units.offers.linear)
    margin[3] -= series.hours.start_cost
    assert_allclose(series.units.uplift, (-margin.resample("D").sum()).clip(lower=0).sum(), 0, 1e-6)
    assert series.units.uplift[3] > 2500
    assert any("always on" in note for note in series.notes)
    assert "commitment" not in series.notes[-1]


def test_without_commitment_no_start_is_charged():
    series = pricing.price_series(MARKET, by_hour([700] * 3), outages=[("unit", 3, *hours(3)[1:])])
    assert series.commitment[3].tolist() == [1, 0, 1]
    assert series.hours.start_cost.sum() == 0
    assert "unit commitment" in series.notes[-1]


def test_a_decided_schedule_given_back_reproduces_the_result():
    scenario = replace(MARKET, storage=[(4, 60, 200, 0.85)])
    series = auto(scenario, days(3))
    again = pricing.price_series(scenario, days(3), commitment=load_file(series.commitment))
    assert series.units.starts.sum() > 3 and not broken_times(series, scenario)
    assert_allclose(again.cost, series.cost)
    assert_allclose(again.lmp, series.lmp)


@pytest.mark.parametrize("times", [(70, 1), (1, 70)])
def test_a_minimum_time_longer_than_the_window_is_kept(times):
    scenario = replace(MARKET, minimum_times={3: times}, shortage_price=60)
    loads = by_hour([LOW] * 10, [HIGH] * 10, [LOW] * 40, [HIGH] * 5, [LOW] * 30)
    series = auto(scenario, loads, reserve=0)
    assert series.commitment[3].diff().abs().sum() >= 1
    assert not broken_times(series, scenario) and (series.status == "ok").all()


def test_a_dip_at_the_end_of_a_day_allows_no_quick_restart():
    scenario = replace(MARKET, start_costs={}, stop_costs={})
    for dip in (22, 46):
        loads = by_hour([HIGH] * dip, [LOW] * 2, [HIGH] * (50 - dip))
        assert auto(scenario, loads).commitment[3].all()


def test_an_outage_overrides_a_minimum_up_time_and_restarts_the_clocks():
    scenario = replace(MARKET, minimum_times={3: (40, 5)})
    loads = by_hour([LOW] * 10, [HIGH] * 16, [LOW] * 5, [HIGH] * 2, [LOW] * 47)
    series = auto(scenario, loads, outages=[("unit", 3, *loads.index[[26, 28]])])
    assert (series.status == "ok").all()
    assert series.commitment[3].tolist() == [0] * 10 + [1] * 16 + [0] * 5 + [1] * 40 + [0] * 9


def test_a_dated_branch_outage_changes_the_schedule():
    loads = by_hour([780] * 12)
    outages = [("branch", 3, *loads.index[[4, 8]])]
    assert not auto(MARKET, loads).commitment[3].any()
    series = auto(MARKET, loads, outages=outages)
    assert (series.status == "ok").all() and series.commitment[3].iloc[4:8].all()


def test_an_hour_that_cannot_be_served_says_why_and_the_rest_are_priced():
    series = auto(MARKET, by_hour([HIGH, 2000, HIGH]))
    assert series.status.tolist() == ["ok", "infeasible", "ok"]
    assert series.hours.reason.iloc[1].endswith("whichever units run")
    assert any("reserve of 3% is missed in 1 hour" in note for note in series.notes)

    series = auto(MARKET, by_hour([HIGH, 20, HIGH, HIGH]), reserve=0)
    assert (series.status == "infeasible").sum() == 1
    assert "minimum outputs and times" in series.hours.reason.iloc[1]
    assert series.commitment.notna().all(axis=None)


def test_a_missed_reserve_leaves_every_hour_priced():
    series = auto(MARKET, by_hour([LOW, 1300]), reserve=0.3)
    assert (series.status == "ok").all() and series.commitment.iloc[1].all()
    assert solved(series).days.reserve_short_mw.tolist() == [pytest.approx(1300 * 1.3 - 1530)]


def test_units_stay_as_they_are_through_missing_hours():
    loads = by_hour([HIGH] * 3, [np.nan] * 50, [HIGH] * 3)
    series = auto(MARKET, loads)
    assert series.commitment[3].all() and (series.status == "missing").sum() == 50


def test_a_day_that_runs_out_of_time_gives_a_schedule_and_its_gap():
    series = auto(MARKET, days(3), time_limit=1e-6)
    assert solved(series).days.timed_out.all() and not broken_times(series, MARKET)
    assert any("time limit" in note for note in series.notes)
    loads = days(2)
    late, best = auto(MARKET, loads, time_limit=1e-6), auto(MARKET, loads, gap=0)
    assert 0 < late.cost.sum() / best.cost.sum() - 1 <= late.hours.gap.max()


class Cancelled(BaseException):
    pass


def test_a_long_period_is_joined_resumes_and_is_the_same_on_workers(tmp_path):
    scenario = replace(MARKET, minimum_times={3: (80, 2)}, storage=[(4, 10, 900, 0.9)])
    # The second stretch starts at hour 240, free to have unit 3 off.
    loads = by_hour([LOW] * 238, [HIGH], [LOW] * 265)
    library = pricing.Library(tmp_path / "scenarios.db")
    seen = []

    def cancel_late(done, _phrase):
        if done > 0.4:
            raise Cancelled

    with pytest.raises(Cancelled):
        library.series(scenario, loads, commitment="auto", progress=cancel_late)
    series = library.series(
        scenario, loads, commitment="auto", progress=lambda d, _: seen.append(d)
    )
    assert min(seen) > 0.4
    assert series.commitment[3].sum() == 80 and not broken_times(series, scenario)
    assert (series.status == "ok").all()
    stored = library.series(scenario, loads, commitment="auto", progress=cancel_late)
    for other in (stored, auto(scenario, loads, workers=2)):
        pd.testing.assert_frame_equal(other.commitment, series.commitment)
        pd.testing.assert_frame_equal(other.hours, series.hours)
        pd.testing.assert_frame_equal(other.storage, series.storage)


def test_hours_that_nothing_joins_are_each_decided_at_least_cost():
    scenario = replace(MARKET, start_costs={}, stop_costs={}, minimum_times={})
    series = auto(scenario, by_hour([HIGH, LOW, np.nan, HIGH, LOW]))
    assert series.commitment[3].tolist() == [1, 0, 0, 1, 0]


def test_an_hour_as_a_scenario_has_the_same_prices_and_cost():
    loads = days(1)
    wind = pd.DataFrame({2: np.linspace(0, 170, 24)}, loads.index)
    outages = [("branch", 1, *loads.index[[3, 9]]), ("unit", 1, *loads.index[[6, 14]])]
    series = auto(MARKET, loads, availability=wind, outages=outages)
    assert not series.commitment[3].all()
    for hour in loads.index[::3]:
        alone = pricing.prices(series.scenario_at(hour))
        assert_allclose(alone.buses.lmp, series.lmp.loc[hour], atol=1e-6)
        assert alone.cost == pytest.approx(series.cost[hour] - series.hours.start_cost[hour])
        flags = alone.units.status.map({"marginal": 0, "maximum": 1}).fillna(-1)
        assert series.pattern_at(hour).unit_flags.tolist() == flags.tolist()


def test_the_history_tells_the_forecaster_which_units_are_off():
    series = auto(MARKET, days(2))
    history = series.history
    assert ((history.availability[3] > 0) == series.commitment[3]).all()
    forecast = pricing.learn_patterns(history).predict(
        history.loads, availability=history.availability
    )
    ok = forecast.status == "ok"
    assert ok.sum() > 20
    assert_allclose(forecast.lmp[ok], series.lmp[ok], atol=1e-4)


ON = pd.DataFrame({3: [1, 1, 0, 0]}, hours(4))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"commitment": ON.rename(columns={3: "Nowhere"})}, "must name a unit.*Nowhere"),
        ({"commitment": ON.rename(columns={3: 9})}, "no unit 9"),
        ({"commitment": ON.iloc[:3]}, "missing in 1 hour.*03:00"),
        ({"commitment": load_file(ON.drop(hours(4)[1]))}, "missing in 1 hour.*01:00"),
        ({"commitment": ON.assign(**{"4": [1, None, 1, 1]})}, "01:00:00, where .* has no value"),
        ({"commitment": ON.shift(1, freq="365D")}, "same hours"),
        ({"commitment": ON * 0.5}, "is 0.5. Give 1 for on and 0 for off"),
        ({"commitment": load_file(ON * 520)}, "is 520"),
        ({"commitment": ON.assign(**{"4": "off"})}, "holds words"),
        ({"commitment": load_file(ON.assign(**{"Unit 4": "off"}))}, "holds words"),
        ({"commitment": pd.concat([ON, ON], axis=1)}, "unit 3 is given twice"),
        ({"commitment": "automatic"}, 'is "auto" or a schedule'),
        ({"commitment": True}, 'must be None, "auto"'),
        ({"commitment": "auto", "reserve": 3}, "For 3%, give 0.03"),
        ({"commitment": "auto", "gap": -1}, "The gap"),
        ({"commitment": "auto", "workers": 0}, "number of workers"),
        ({"period": ("2026-01-01", "2026-01-02")}, "holds none of the 4 hours"),
        ({"period": "2025-01-01"}, "The period"),
    ],
)
def test_what_is_wrong_is_refused_with_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        pricing.price_series(MARKET, by_hour([LOW] * 4), **options)


def test_a_column_of_remarks_is_left_out_of_a_schedule():
    file = load_file(ON.assign(Remarks="as planned"))
    series = pricing.price_series(MARKET, by_hour([LOW] * 4), commitment=file)
    assert series.commitment[3].tolist() == ON[3].tolist()
    assert any("Remarks" in note for note in series.notes)


def test_hours_out_of_order_and_a_case_without_hours_are_refused():
    with pytest.raises(InputError, match="order of time"):
        auto(MARKET, by_hour([LOW] * 4).iloc[::-1])
    with pytest.raises(InputError, match="no hours of its own"):
        pricing.price_series(MARKET)


def test_a_schedule_that_breaks_a_minimum_time_is_priced_with_a_caveat():
    on = pd.DataFrame({3: [0, 1, 0, 0], 4: [0, 1, 1, 0]}, hours(4))
    (caveat,) = solved(pricing.price_series(MARKET, by_hour([LOW] * 4), commitment=on)).caveats
    assert PJM5.units.name[2] in caveat and PJM5.units.name[3] not in caveat


def test_a_period_takes_its_hours_of_every_table():
    loads = days(2)
    wind = pd.DataFrame({2: np.linspace(0, 170, 48)})
    whole = pricing.price_series(MARKET, loads, wind, peak=1000)
    part = pricing.price_series(MARKET, loads, wind, peak=1000, period=("2025-01-02 05:00", None))
    pd.testing.assert_frame_equal(part.dispatch, whole.dispatch.iloc[29:])


RTS = pricing.Scenario(pricing.load_case("rts_gmlc"))


@needs_shared
def test_the_published_commitment_gives_the_published_prices_and_cost():
    folder = SHARED / "reference" / "rts_gmlc"
    period = "2020-07-05", "2020-07-19"
    series = pricing.price_series(RTS, period=period, commitment=folder / "commitment.csv")
    assert series.score(folder / "price.csv").mean_error < 0.001
    assert series.cost.sum() == pytest.approx(27_003_532, abs=1)


def test_a_morning_of_the_test_system_is_decided_within_its_rules():
    series = pricing.price_series(RTS, period=("2020-01-15", "2020-01-15 06:00"), commitment="auto")
    assert (series.status == "ok").all() and not broken_times(series, RTS)
    available = RTS.case._hours.read().availability.loc[series.cost.index]
    units, hydro = RTS.network.case.units, series.units.index[series.units.fuel == "hydro"]
    assert_allclose(series.dispatch[hydro], available[hydro], atol=1e-6)
    spare = (series.commitment * units.p_max - series.dispatch).drop(columns=available.columns)
    assert (spare.sum(axis=1) >= 0.03 * series.hours.load_mw - 1e-4).all()
    assert series.units.emissions.sum() == pytest.approx(series.hours.emissions.sum())
