import pytest

import pricing
from pricing.scenarios.elements import matching_rows, without_new

CASE = pricing.load_case("pjm5")


def test_edits_follow_a_new_unit_to_its_new_row():
    units = [(1, 10, 1), (2, 20, 2)]
    edits = {"offers": {1: 3, 6: 4, 7: 5}, "unit_outages": [6], "unit_limits": {7: (1, 2)}}
    both = pricing.Scenario(CASE, new_units=units, unit_names={6: "Wind", 7: "Gas"}, **edits)
    left, rows = without_new(both, "unit", [6])
    assert rows == matching_rows(both, left)
    assert left == pricing.Scenario(
        CASE,
        new_units=units[1:],
        offers={1: 3, 6: 5},
        unit_limits={6: (1, 2)},
        unit_names={6: "Gas"},
    )


def test_an_interface_loses_a_removed_branch_and_goes_with_its_last():
    lines = [(1, 3, 0.1, 50), (2, 5, 0.1, 60)]
    interfaces = {"both": ({7: 1, 8: -1}, 0, 9), "first": ({7: 1}, 0, 9)}
    scenario = pricing.Scenario(
        CASE, new_branches=lines, interfaces=interfaces, contingencies="all", branch_outages=[8]
    )
    assert without_new(scenario, "branch", [7])[0] == pricing.Scenario(
        CASE,
        new_branches=lines[1:],
        interfaces={"both": ({7: -1}, 0, 9)},
        contingencies="all",
        branch_outages=[7],
    )


WIND, GAS = (2, 300, 0), (2, 200, 40)


@pytest.mark.parametrize(
    ("ours", "our_names", "theirs", "their_names", "expected"),
    [
        ([WIND, GAS], {}, [GAS], {}, {7: 6}),
        ([WIND, GAS], {}, [GAS, WIND], {}, {6: 7, 7: 6}),
        ([WIND], {}, [GAS], {}, {}),
        ([WIND], {}, [(3, 300, 0)], {}, {}),
        ([WIND], {}, [GAS, (2, 500, 0)], {}, {6: 7}),
        ([WIND], {6: "Old"}, [WIND], {6: "New"}, {6: 6}),
        ([WIND], {6: "Wind"}, [(2, 500, 0)], {6: "Solar"}, {}),
        ([WIND], {6: "Wind"}, [GAS, (4, 50, 1)], {7: "Wind"}, {6: 7}),
        ([WIND, WIND], {6: "East", 7: "West"}, [WIND], {6: "West"}, {7: 6}),
    ],
)
def test_new_units_match_by_what_they_are(ours, our_names, theirs, their_names, expected):
    first = pricing.Scenario(CASE, new_units=ours, unit_names=our_names)
    second = pricing.Scenario(CASE, new_units=theirs, unit_names=their_names)
    assert matching_rows(first, second)["unit"] == {row: row for row in range(1, 6)} | expected
