"""One question has one answer, whichever study is asked, and a bad argument gets an InputError."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from tests.support import oracle
from tests.support.shared import MATPOWER_DATA


def scenario(name="pjm5", **changes):
    return pricing.Scenario(pricing.load_case(name), **changes)


def test_a_unit_with_nothing_available_costs_what_it_does_when_out():
    nine = scenario(MATPOWER_DATA / "case9.m")
    available = pd.DataFrame({2: [0.0, 300.0]})
    series = pricing.price_series(nine, pd.Series([315.0, 315.0]), available)
    expected = [pricing.prices(each).cost for each in (replace(nine, unit_outages=[2]), nine)]
    assert series.cost.tolist() == pytest.approx(expected)
    output = series.dispatch.loc[1, 2]
    assert series.units.cost[2] == pytest.approx(600 + 1.2 * output + 0.085 * output**2)


def test_an_outage_that_strands_every_growing_bus_has_one_answer():
    nine = scenario(MATPOWER_DATA / "case9.m", participation={3: 1})
    stranded = replace(nine, branch_outages=[4])
    alone = pricing.prices(stranded)
    assert alone.cost == pytest.approx(oracle.solve(stranded.network, 315).cost)
    assert "system load moves no price" in " ".join(alone.notes)
    row = pricing.screen_outages(nine, branches=[4], units=[], ranges=True).iloc[0]
    series = pricing.price_series(nine, pd.Series([315.0]), outages=[("branch", 4, 0, 1)])
    assert (row.status, series.status[0]) == ("ok", "ok")
    assert (row.cost, series.cost[0]) == pytest.approx((alone.cost, alone.cost))
    np.testing.assert_allclose(series.lmp.loc[0], alone.buses.lmp)
    assert pricing.prices(stranded, model="ac").buses.lmp.isna().sum() == 1


def test_infeasible_outages_rank_by_the_load_that_cannot_be_served():
    grid = scenario("pglib_opf_case1354_pegase")
    table = pricing.screen_outages(grid, branches=[17, 76], units=[])
    assert table.status.tolist() == ["infeasible"] * 2
    assert table["rank"].tolist() == [2, 1]
    for row in table.itertuples():
        free = dict.fromkeys(range(1, len(grid.case.units) + 1), 0)
        least = replace(grid, branch_outages=[row.row], offers=free, shortage_price=1)
        expected = oracle.solve(least.network, grid.case.base_load).cost
        assert row.unserved == pytest.approx(expected, abs=1e-3)


def test_an_outage_that_no_shedding_mends_ranks_first():
    grid = scenario(unit_limits={5: (300, 600)})
    table = pricing.screen_outages(grid, 1195, branches=[3], units=[5])
    assert table.status.tolist() == ["infeasible"] * 2
    assert table["rank"].tolist() == [1, 2]
    assert table.unserved.isna().tolist() == [True, False]


def test_the_end_of_the_range_can_be_typed_as_it_is_shown():
    curve = pricing.price_curve(scenario())
    end = curve.breakpoints[-1]
    for result in (curve.at(1484.06), pricing.prices(scenario(), 1484.06)):
        assert (result.load, result.cost) == pytest.approx((end, curve.cost(end)), abs=1e-6)
    with pytest.raises(pricing.InfeasibleError, match=r"1,484\.0570 MW.* to 1,484\.0556 MW"):
        pricing.prices(scenario(), 1484.057)


def test_whatever_progress_raises_cancels():
    def cancel(*_):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        pricing.price_curve(scenario("pglib_opf_case1354_pegase"), progress=cancel)


def test_a_series_with_no_priced_hour_has_the_usual_columns():
    none, some = (pricing.price_series(scenario(), [load]).constraints for load in (9e3, 900.0))
    assert none.empty
    assert none.dtypes.equals(some.dtypes)
