import numpy as np
import pytest

import pricing
from tests.support import oracle

CASE = pricing.load_case("pjm5")
BASE = pricing.Scenario(CASE)


def changes(comparison):
    return dict(zip(comparison.constraints.name, comparison.constraints.change, strict=True))


@pytest.mark.parametrize(
    "edit", [{"branch_outages": [2]}, {"fixed_loads": {2: 200}}, {"new_units": [(4, 50, 1.0)]}]
)
def test_changes_are_the_second_minus_the_first_by_another_solver(edit):
    other = pricing.Scenario(CASE, **edit)
    first, second = (oracle.solve(each.network, 850) for each in (BASE, other))
    found = pricing.compare(BASE, other, load=850)
    assert found.cost_change == pytest.approx(second.cost - first.cost, abs=1e-2)
    np.testing.assert_allclose(found.buses.lmp_change, second.lmp - first.lmp, atol=1e-3)
    assert found.units.output_change.sum() == pytest.approx(sum(other.fixed_loads.values()))


def test_constraints_appear_vanish_and_stay():
    upgrade = pricing.Scenario(CASE, ratings={6: 300})
    assert changes(pricing.compare(BASE, upgrade, 900)) == {"Branch 6 (D–E)": "vanishes"}
    assert changes(pricing.compare(upgrade, BASE, 900)) == {"Branch 6 (D–E)": "appears"}
    centre = pricing.compare(BASE, pricing.Scenario(CASE, fixed_loads={2: 200}), 900)
    assert changes(centre) == {"Branch 1 (A–B)": "appears", "Branch 6 (D–E)": "stays"}
    assert list(centre.constraints.shadow_price_before) == pytest.approx([0, 52.0344], abs=1e-3)
    assert pricing.compare(BASE, upgrade, 100).constraints.empty


def test_without_a_load_each_is_at_its_own_base_load():
    found = pricing.compare(BASE, pricing.Scenario(CASE, loads={4: 310}))
    assert (found.before.load, found.after.load) == (900, 910)
    assert found.cost_change == pytest.approx(10 * 35)
    assert "own base load" in found.notes[0]


def test_a_dead_bus_has_no_change_and_its_lost_load_is_no_saving():
    found = pricing.compare(BASE, pricing.Scenario(CASE, branch_outages=[1, 4]), 600)
    assert found.buses.lmp_change.isna().tolist() == [False, True, False, False, False]
    assert "from 0.00 to 200.00 MW" in found.notes[0]


def test_different_cases_are_matched_by_bus_number():
    found = pricing.compare(BASE, pricing.Scenario(pricing.load_case("case9")))
    assert found.buses.lmp_change.notna().tolist() == [True] * 5 + [False] * 4
    assert "cases differ" in found.notes[0]


def test_errors_say_which_scenario_fails():
    with pytest.raises(pricing.InfeasibleError, match="second scenario") as raised:
        pricing.compare(BASE, pricing.Scenario(CASE, unit_outages=[5]), 1200)
    assert raised.value.feasible_range[1] < 1200
    with pytest.raises(pricing.InputError, match="Expected a Scenario"):
        pricing.compare(BASE, CASE)
