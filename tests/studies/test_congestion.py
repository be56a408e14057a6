from dataclasses import replace

import numpy as np
import pytest

import pricing
from pricing.studies.congestion import binding_ranges, congestion_at
from tests.support import oracle
from tests.support.priced_curves import (
    REFERENCE_CASES,
    inner_loads,
    named_curve,
    random_curves,
    reference_curve,
)


def test_the_five_bus_table_has_one_row():
    found = congestion_at(named_curve("pjm5"), 900)
    (row,) = found.binding.itertuples()
    assert (row.branch, row.side, row.direction, row.limit) == (6, "from E to D", -1, 240)
    assert row.flow == pytest.approx(-240)
    assert row.shadow_price == pytest.approx(52.0344, abs=1e-4)
    assert row.rent == pytest.approx(240 * 52.0344, abs=0.1)
    assert row.from_mw == pytest.approx(711.81, abs=0.01)
    assert row.ranges == [[row.from_mw, row.to_mw]]
    (following,) = found.next_to_bind.itertuples()
    assert following.name == "Branch 1 (A–B)"
    assert following.mw_until == pytest.approx(63.94, abs=0.01)


def test_an_uncongested_load_knows_where_congestion_starts():
    curve = named_curve("pjm5")
    found = congestion_at(curve, 500)
    assert found.binding.empty
    assert found.next_to_clear.empty
    start = found.next_to_bind.from_mw.item()
    assert congestion_at(curve, start, "left").next_to_bind.mw_until.item() == 0
    assert len(congestion_at(curve, start, "right").binding) == 1
    assert binding_ranges(named_curve("case118")).empty


def check_ranges(curve, most):
    """The ranges come from the traced path, and each table from a solution checked afresh."""
    ranges = binding_ranges(curve)
    for load in inner_loads(curve, most):
        found = congestion_at(curve, load)
        inside = ranges[(ranges.from_mw < load) & (load < ranges.to_mw)]
        assert sorted(inside.limit_id) == sorted(found.binding.index)
        for limit, row in found.next_to_clear.head(1).iterrows():
            assert limit not in congestion_at(curve, load + row.mw_until).binding.index
        for limit, row in found.next_to_bind.head(1).iterrows():
            start, end = curve.critical_loads(load + row.mw_until)
            assert limit in congestion_at(curve, (start + end) / 2).binding.index


@pytest.mark.parametrize("path", REFERENCE_CASES)
def test_ranges_agree_with_the_table(path):
    check_ranges(reference_curve(path), 2)


def test_ranges_agree_with_the_table_on_random_scenarios():
    for _, curve in random_curves():
        check_ranges(curve, 3)


def test_parallel_twins_bind_over_the_same_loads():
    scenario = pricing.Scenario(
        pricing.load_case("pjm5"), ratings={6: 100}, new_branches=[(4, 5, 0.0297, 100)]
    )
    ranges = binding_ranges(pricing.price_curve(scenario)).set_index("branch")
    assert ranges.loc[6, ["from_mw", "to_mw"]].equals(ranges.loc[7, ["from_mw", "to_mw"]])


def savings_from_higher_ratings(scenario, curve, load, step=1e-3):
    """Pairs of a plain rating's shadow price and a second solver's saving per MW more of it."""
    table, branches = curve.at(load).constraints, scenario.edited_case.branches
    for row in table[table["unique"] & table.branch.notna()].head(2).itertuples():
        if row.limit == branches.rating[row.branch - 1]:
            costs = [
                oracle.solve(replace(scenario, ratings=ratings).network, load).cost
                for change in (-step, step)
                for ratings in [{**scenario.ratings, row.branch: row.limit + change}]
            ]
            yield row.shadow_price, (costs[0] - costs[1]) / (2 * step)


def test_a_shadow_price_is_the_cost_saved_by_more_rating():
    pairs = []
    for name, load in [("pjm5", 900), ("ames5", 1100), ("pglib_opf_case118_ieee", 4242)]:
        scenario = pricing.Scenario(pricing.load_case(name))
        pairs += savings_from_higher_ratings(scenario, named_curve(name), load)
    for scenario, curve in random_curves()[:40]:
        if not scenario.contingencies:
            for load in inner_loads(curve, 2)[-1:]:
                pairs += savings_from_higher_ratings(scenario, curve, load)
    assert len(pairs) >= 10
    np.testing.assert_allclose(*zip(*pairs, strict=True), rtol=1e-4, atol=1e-2)
