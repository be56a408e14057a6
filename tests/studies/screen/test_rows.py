"""A screen's rows against the same outages solved one by one, and what the rows say."""

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.solver import active_set
from pricing.studies.screen import screener
from pricing.studies.screen.outages import Outage
from tests.support import oracle
from tests.support.random_grids import random_case, random_changes
from tests.support.screens import assert_equals_one_by_one


def scenario_of(name="pjm5", **changes):
    return pricing.Scenario(pricing.load_case(name), **changes)


def screened(table):
    return list(zip(table.kind, table.row, strict=True))


@pytest.mark.parametrize(
    ("name", "load", "changes"),
    [
        ("pjm5", None, {}),
        ("pjm5", 600, {}),  # a breakpoint, where no price is unique
        ("pjm5", 1400, {"shortage_price": 1000}),
        ("pjm5", 1000, {"contingencies": "all", "overload_price": 300}),
        ("pjm5", 700, {"interfaces": {"west": ({1: 1, 2: 0.5}, -100, 380)}}),
        ("ames5", None, {"branch_outages": [5]}),
        ("pglib_opf_case30_ieee", None, {}),
    ],
)
def test_rows_equal_outages_solved_one_by_one(name, load, changes):
    scenario = scenario_of(name, **changes)
    assert_equals_one_by_one(scenario, pricing.screen_outages(scenario, load))


@pytest.mark.parametrize(
    ("name", "every"), [("118_ieee", 7), ("240_pserc", 50), ("500_goc", 90), ("1354_pegase", 150)]
)
def test_a_sample_of_a_larger_case(name, every):
    scenario = scenario_of(f"pglib_opf_case{name}")
    branches, units = (
        range(1, len(each) + 1, every) for each in (scenario.case.branches, scenario.case.units)
    )
    assert_equals_one_by_one(scenario, pricing.screen_outages(scenario, None, branches, units))


@pytest.mark.parametrize("seed", range(24))
def test_a_random_scenario(seed):
    random = np.random.default_rng(seed)
    for attempt in range(seed, 10_000, 24):
        case = random_case(attempt)
        secure = {"contingencies": "all"} if seed % 3 == 0 else {}
        scenario = pricing.Scenario(case, **random_changes(case, attempt), **secure)
        try:
            loads = pricing.price_curve(scenario).breakpoints
            break
        except (pricing.InfeasibleError, pricing.InputError):
            continue
    load = random.choice(loads) if seed % 4 == 0 else random.uniform(loads[0], loads[-1])
    assert_equals_one_by_one(scenario, pricing.screen_outages(scenario, load))


def test_costs_equal_an_independent_model():
    scenario = scenario_of("ames5")
    table = pricing.screen_outages(scenario)
    assert set(table.status) == {"ok", "infeasible"}
    for row in table.itertuples():
        expected = oracle.solve(Outage(row.kind, row.row).added_to(scenario).network, 900)
        assert row.cost == pytest.approx(expected.cost if expected else np.nan, nan_ok=True)


def test_outages_start_from_the_base_solution(monkeypatch):
    guesses, start = [], active_set.dual_feasible_start
    monkeypatch.setattr(
        active_set, "dual_feasible_start", lambda *given: guesses.append(given[2]) or start(*given)
    )
    table = pricing.screen_outages(scenario_of("pglib_opf_case118_ieee"), units=[])
    assert set(table.status) == {"ok", "infeasible"}
    assert 1 < len(guesses) < len(table) / 2
    assert None not in guesses[1:]


@pytest.mark.parametrize(
    ("given", "branches", "units"),
    [
        ({}, [1, 3, 4, 5, 6], [1, 2, 4, 5]),
        ({"branches": [6, 1, 6]}, [6, 1], [1, 2, 4, 5]),
        ({"branches": [], "units": np.array([5])}, [], [5]),
        ({"units": []}, [1, 3, 4, 5, 6], []),
        ({"branches": []}, [], [1, 2, 4, 5]),
        ({"branches": "all", "units": []}, [1, 3, 4, 5, 6], []),
        ({"branches": [1], "units": "all"}, [1], [1, 2, 4, 5]),
        ({"branches": [], "units": []}, [], []),
    ],
)
def test_which_outages_are_screened(given, branches, units):
    table = pricing.screen_outages(scenario_of(branch_outages=[2], unit_outages=[3]), 500, **given)
    assert screened(table) == [("branch", row) for row in branches] + [("unit", u) for u in units]
    assert {"kind", "row", "status", "cost", "cost_change"} <= set(table)


def test_a_row_that_is_already_out_changes_nothing():
    table = pricing.screen_outages(scenario_of(branch_outages=[2], unit_outages=[1]), 800, [2], [1])
    assert table.cost_change.tolist() == table.price_change.tolist() == [0, 0]
    assert set(table.reason) == {"Already out of service."}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"branches": [7]}, "no branch 7 to screen. Use a branch row from 1 to 6"),
        ({"units": [0]}, "no unit 0"),
        ({"units": [1.5]}, "whole number"),
        ({"branches": 3}, "must be a list"),
        ({"branches": "12"}, "must be a list"),
        ({"load": float("nan")}, "finite number"),
        ({"workers": 0}, "must be from 1 to"),
        ({"workers": 10**6}, "must be from 1 to"),
        ({"workers": "many"}, "must be a number"),
        ({"workers": 2, "scheduler": "unused"}, "not both"),
    ],
)
def test_bad_arguments_are_named(given, message):
    with pytest.raises(pricing.InputError, match=message):
        pricing.screen_outages(scenario_of(), **given)


def test_an_infeasible_base_is_refused_with_its_range():
    with pytest.raises(pricing.InfeasibleError, match="nothing to compare") as caught:
        pricing.screen_outages(scenario_of(), 1500)
    assert caught.value.feasible_range == pytest.approx((0, 1484.0556), abs=1e-3)


def test_stranded_load_outranks_every_cost_though_it_saves_money():
    table = pricing.screen_outages(scenario_of(branch_outages=[4]), 600).set_index("name")
    stranding = table.loc["Branch 1 (A–B)"]
    assert stranding.cost_change < 0 < table.cost_change.max()
    assert stranding[["rank", "unserved", "islands", "dead_buses"]].tolist() == [1, 200, 2, 1]
    assert stranding.reason == "Cuts off bus 2."


def test_infeasible_outages_rank_first_and_by_how_far_off_they_are():
    scenario = scenario_of()
    table = pricing.screen_outages(scenario, 1195, ranges=True).sort_values("rank")
    assert table.name[:4].tolist() == ["Brighton", "Solitude", "Branch 3 (A–E)", "Branch 1 (A–B)"]
    assert table.status.tolist() == ["infeasible"] * 4 + ["ok"] * 7
    assert "a capacity of 930.00 MW" in table.reason.iloc[0]
    for row in table.itertuples():
        loads = pricing.price_curve(Outage(row.kind, row.row).added_to(scenario)).breakpoints
        assert (row.range_low, row.range_high) == pytest.approx(loads[[0, -1]])


@pytest.mark.parametrize(("load", "status"), [(930, "ok"), (930.001, "infeasible")])
def test_at_the_very_end_of_an_outages_range(load, status):
    table = pricing.screen_outages(scenario_of(), load, branches=[], units=[5])
    assert table.status.tolist() == [status]
    assert_equals_one_by_one(scenario_of(), table)


def test_a_price_that_is_open_to_choice_is_no_price_change():
    # Brighton and its only line are both full, so any price from 10 $/MWh to A's is right at E.
    scenario = scenario_of(branch_outages=[6], ratings={3: 600})
    assert not pricing.prices(scenario).buses.unique[5]
    row = pricing.screen_outages(scenario, branches=[], units=[1]).iloc[0]
    assert row.open_prices == 1
    assert pd.isna(row.price_change_bus) or row.price_change_bus != 5


def test_one_failure_is_a_row_with_its_reason(monkeypatch):
    solve_load = screener.solve_load

    def fragile(problem, load, start=None):
        if not problem.network.live_units[1]:
            raise pricing.SolverError("No proof.")
        if not problem.network.live_units[2]:
            raise ZeroDivisionError("oops")
        return solve_load(problem, load, start=start)

    monkeypatch.setattr(screener, "solve_load", fragile)
    table = pricing.screen_outages(scenario_of(), branches=[], units=[1, 2, 3, 4])
    assert table.status.tolist() == ["ok", "failed", "failed", "ok"]
    assert table.cost.isna().tolist() == [False, True, True, False]
    assert table.reason[1] == "No proof."
    assert "ZeroDivisionError: oops" in table.reason[2]
