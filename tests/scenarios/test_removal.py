import pricing
from pricing.scenarios.removal import without_new

CASE = pricing.load_case("pjm5")


def test_edits_follow_a_new_unit_to_its_new_row():
    units = [(1, 10, 1), (2, 20, 2)]
    edits = {"offers": {1: 3, 6: 4, 7: 5}, "unit_outages": [6], "unit_limits": {7: (1, 2)}}
    left = without_new(pricing.Scenario(CASE, new_units=units, **edits), "new_units", [0])
    assert left == pricing.Scenario(
        CASE, new_units=units[1:], offers={1: 3, 6: 5}, unit_limits={6: (1, 2)}
    )


def test_an_interface_loses_a_removed_branch_and_goes_with_its_last():
    lines = [(1, 3, 0.1, 50), (2, 5, 0.1, 60)]
    interfaces = {"both": ({7: 1, 8: -1}, 0, 9), "first": ({7: 1}, 0, 9)}
    scenario = pricing.Scenario(
        CASE, new_branches=lines, interfaces=interfaces, contingencies="all", branch_outages=[8]
    )
    assert without_new(scenario, "new_branches", [0]) == pricing.Scenario(
        CASE,
        new_branches=lines[1:],
        interfaces={"both": ({7: -1}, 0, 9)},
        contingencies="all",
        branch_outages=[7],
    )
