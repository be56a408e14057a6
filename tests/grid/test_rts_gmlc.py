"""RTS-GMLC, against its authors' PLEXOS run of 5 to 18 July 2020."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pricing import InputError, Scenario, load_case, prices
from pricing.grid.summary import summarise
from pricing.scenarios.held import held_at
from tests.support.shared import MATPOWER_DATA, SHARED, needs_shared

CASE = load_case("rts_gmlc")
UNITS = CASE.units


def published(table):
    """By hour, and by our units or buses."""
    frame = pd.read_csv(SHARED / f"reference/rts_gmlc/{table}.csv", index_col=0, parse_dates=True)
    columns = CASE.buses.number.astype(str) if table == "price" else UNITS.name
    return frame.reindex(columns=columns, fill_value=0)


def test_it_stands_at_a_congested_hour_of_its_year_and_says_which():
    result, (loads, available) = prices(Scenario(CASE)), CASE._hours.read()
    assert np.ptp(result.buses.lmp) > 10
    assert any("16:00 on 15 July 2020" in note for note in result.notes)
    assert CASE.base_load == pytest.approx(loads.loc["2020-07-15 16:00"].sum())
    assert UNITS.p_max[available.columns - 1].tolist() == [*available.loc["2020-07-15 16:00"]]
    assert (available.max().to_numpy() <= UNITS.capacity[available.columns - 1]).all()
    assert pickle.loads(pickle.dumps(CASE))._hours.read().loads.shape == (8784, 3)


def test_its_grid_is_the_one_that_matpower_has():
    theirs = load_case(MATPOWER_DATA / "case_RTS_GMLC.m")
    for column in ("from_number", "to_number", "r", "x", "charging", "tap", "rating"):
        assert getattr(CASE.branches, column) == pytest.approx(getattr(theirs.branches, column))
    assert CASE.buses.base_kv.tolist() == theirs.buses.base_kv.tolist()


def test_a_units_data_follows_from_its_row():
    at = UNITS.name.index("107_CC_1")
    assert (UNITS.fuel[at], UNITS.min_up[at], UNITS.min_down[at]) == ("gas", 8, 5)
    assert UNITS.start_cost[at] == UNITS.stop_cost[at] == pytest.approx(7215.1 * 3.88722)
    heat_rate = (170 * 7.222 + 185 / 3 * (5.970 + 6.892 + 7.854)) / 355
    assert UNITS.emission_rate[at] == pytest.approx(heat_rate * 118 / 2204.6226)
    assert (CASE.buses.longitude[0], CASE.buses.latitude[0]) == pytest.approx((-113.8356, 33.3961))


def test_its_summary_gives_the_credit_and_the_notice():
    summary = summarise(CASE)
    assert "DOE/NREL/ALLIANCE" in summary.credit
    assert "this entire notice appears in all copies" in summary.notice
    assert dict(summary.rows())["Hours"].startswith("8,784, from 2020-01-01 00:00")


def test_the_store_cannot_be_put_in_as_a_free_plant():
    with pytest.raises(InputError, match="313_STORAGE_1"):
        prices(Scenario(CASE, units_in_service=[UNITS.name.index("313_STORAGE_1") + 1]))


@needs_shared
def test_the_published_dispatch_fits_our_hours_and_costs_what_was_published():
    made, on = published("generation"), published("commitment").to_numpy()
    loads, available = (table.loc[made.index] for table in CASE._hours.read())
    assert made.sum(axis=1).to_numpy() == pytest.approx(loads.sum(axis=1).to_numpy(), abs=0.01)
    units = available.columns.to_numpy() - 1
    spare = available.to_numpy() - made.to_numpy()[:, units]
    assert spare.min() > -1e-6
    assert np.abs(spare[:, UNITS.must_take[units]]).max() < 1e-6
    running = np.nansum(UNITS.offers.cost(made.to_numpy()) * on)
    switches = np.diff(on, axis=0)
    switching = (switches > 0) @ UNITS.start_cost + (switches < 0) @ UNITS.stop_cost
    assert switching.sum() == pytest.approx(519_110, abs=1)
    assert running + switching.sum() == pytest.approx(27_003_532, rel=1e-5)


@needs_shared
def test_an_hour_held_with_the_published_commitment_has_the_published_prices():
    # PLEXOS left out the transformers' ratios, which move a congested price by up to 0.17 $/MWh.
    scenario = Scenario(replace(CASE, branches=replace(CASE.branches, tap=np.ones(120))))
    lmp, on = published("price"), published("commitment")
    loads, available = CASE._hours.read()
    base = pd.Series(CASE.buses.load, CASE.buses.area)
    shares = (base / base.groupby(level=0).transform("sum")).to_numpy()
    units = available.columns.to_numpy() - 1
    for hour in (lmp.max(axis=1) - lmp.min(axis=1)).sort_values().index[::-60]:
        low, high, running = UNITS.p_min.copy(), UNITS.p_max.copy(), on.loc[hour].to_numpy() > 0
        high[units], running[units] = available.loc[hour], True
        low[UNITS.must_take] = high[UNITS.must_take]
        bus_loads = shares * loads.loc[hour, CASE.buses.area].to_numpy()
        result = prices(held_at(scenario, bus_loads, low, high, running))
        assert result.buses.lmp.to_numpy() == pytest.approx(lmp.loc[hour].to_numpy(), abs=1e-6)
        assert not any("stands at" in note for note in result.notes)
