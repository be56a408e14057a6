"""Each claim in the examples' notes."""

import pytest

from pricing import Library, prices
from tests.support.what_if import solve_by_hand


def example(name, *figures):
    opened = Library().open(name)
    assert all(figure in opened.notes for figure in figures)
    result = prices(opened.scenario)
    cost, lmp = solve_by_hand(opened.scenario.case, opened.scenario.changes, result.load)
    assert [result.cost, *result.buses.lmp] == pytest.approx([cost, *lmp])
    return result, result.buses.lmp.round(2)


def test_the_five_bus_case():
    result, lmp = example("The five-bus case", "10 $/MWh at E to 35 at D")
    assert (lmp.idxmin(), lmp.min(), lmp.idxmax(), lmp.max()) == (5, 10, 4, 35)
    assert result.constraints.branch.tolist() == [6]


def test_the_outage():
    before, after = example("The five-bus case")[1], example("A line outage", "35 to 43.11")[1]
    assert (before[4], after[4]) == (35, 43.11)
    assert after[1] < before[1]


def test_the_data_centre():
    result, lmp = example("A data centre", "23.68 to 28.18")
    assert (example("The five-bus case")[1][2], lmp[2]) == (23.68, 28.18)
    assert 1 in result.constraints.branch.tolist()


def test_the_upgrade():
    (old, before), (new, after) = example("The five-bus case"), example("A line upgrade", "1,102")
    assert round(old.cost - new.cost) == 1102
    assert new.constraints.empty
    assert set(after) == {30}
    assert (after > before).tolist() == [True, True, True, False, True]


def test_the_negative_price():
    result, lmp = example("A negative price", "-4.34", "600 MW")
    assert (result.load, lmp[2]) == (600, -4.34)
