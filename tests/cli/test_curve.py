import pytest

import pricing
from tests.support import oracle


def test_json_holds_the_papers_curve(run):
    curve = run("curve pjm5 --json").json()
    expected = [0, 600, 640, 711.81, 742.80, 963.94, 1137.02, 1484.06]
    assert curve["breakpoints"] == pytest.approx(expected, abs=0.01)
    segment = curve["segments"][4]
    assert [segment["from_mw"], segment["to_mw"]] == curve["breakpoints"][4:6]
    prices = {"1": 15.8256, "2": 23.6798, "3": 26.6985, "4": 35, "5": 10}
    assert segment["lmp_from"] == segment["lmp_to"] == pytest.approx(prices, abs=1e-3)


def test_csv_has_a_row_for_each_segment_and_chosen_bus(run):
    table = run("curve ames5 --csv --bus D --bus 2 --window 100,400").csv()
    assert list(table) == ["from_mw", "to_mw", "bus", "lmp_from", "lmp_to"]
    assert table.bus.tolist() == [4, 2, 4, 2]
    # Brighton alone: 10 + 2 · 0.007 · load.
    assert table.iloc[0].tolist() == pytest.approx([100, 2000 / 7, 4, 11.4, 14])


def test_the_continuous_lmp_ramps_to_the_next_step(run):
    segment = run("curve pjm5 --json --continuous --bus 1").json()["segments"][1]
    assert [segment["clmp_from"]["1"], segment["clmp_to"]["1"]] == pytest.approx([14, 15])
    refused = run("curve pjm5 --json --continuous --window 100,900")
    assert (refused.status, refused.out) == (2, "")


def test_a_dead_bus_is_null(run):
    curve = run("curve pjm5 --json --branch-out 1 --branch-out 4").json()
    assert {segment["lmp_to"]["2"] for segment in curve["segments"]} == {None}


def test_the_table_says_what_changes_and_stays_narrow(run):
    (row,) = [line for line in run("curve pjm5").out.splitlines() if "31.46" in line]
    assert "Branch 6 (D–E) binds from E to D" in row
    table = run("curve case30").out
    assert "highest" in table
    assert "--bus" in table


def test_along_system_load_the_json_has_no_axis(run):
    curve = run("curve pjm5 --json").json()
    assert list(curve) == ["case", "breakpoints", "ends", "notes", "events", "segments"]
    assert list(curve["events"][0]) == ["load", "element", "change", "description"]
    assert list(curve["ends"][0]) == ["load_mw", "reason"]


@pytest.mark.parametrize(
    ("along", "changes"),
    [
        ("fixed-load:D", lambda v: {"fixed_loads": {4: v}}),
        ("unit-size:Brighton", lambda v: {"unit_limits": {5: (0, v)}}),
        ("rating:6", lambda v: {"ratings": {6: v}}),
        ("offer:3", lambda v: {"offers": {3: v}}),
        ("fuel:gas", lambda v: {"fuel_factors": {"gas": v}}),
        ("carbon", lambda v: {"carbon_price": v}),
    ],
)
def test_each_axis_agrees_with_another_solver(run, along, changes):
    command = f"curve pjm5 --along {along} --load 950"
    curve = run(f"{command} --json").json()
    assert curve["load_mw"] == 950
    for segment in curve["segments"]:
        middle = (segment["from_value"] + segment["to_value"]) / 2
        scenario = pricing.Scenario(pricing.load_case("pjm5"), **changes(middle))
        lmp = [(segment["lmp_from"][bus] + segment["lmp_to"][bus]) / 2 for bus in "12345"]
        assert lmp == pytest.approx(oracle.solve(scenario.network, 950).lmp, abs=2e-3)
    assert f"{curve['unit']}, along the" in run(command).out
    assert len(run(f"{command} --csv").csv()) == 5 * len(curve["segments"])


def test_a_rating_s_csv_holds_its_saving_within_the_window(run):
    table = run("curve pjm5 --along rating:6 --window 240,245 --bus 4 --csv").csv()
    row = table[["from_value", "to_value", "saving_from", "saving_to"]].iloc[0]
    assert row.tolist() == pytest.approx([240, 245, 0, 5 * 52.0344], abs=1e-3)


@pytest.mark.parametrize(
    "options", ["--along rating:9", "--along coal", "--load 900", "--along carbon --continuous"]
)
def test_what_an_axis_cannot_do_is_refused(run, options):
    refused = run(f"curve pjm5 {options}")
    assert (refused.status, refused.out) == (2, "")


def test_with_losses_the_rows_are_pieces_that_carry_the_losses(run):
    found = run("curve pjm5 --json --model dc-losses --window 800,1000").json()
    piece, scenario = found["segments"][1], pricing.Scenario(pricing.load_case("pjm5"))
    assert found["model"] == "dc-losses"
    assert len(found["segments"]) > len(found["breakpoints"])
    theirs = oracle.solve(scenario.network, piece["from_mw"], losses=True)
    assert list(piece["lmp_from"].values()) == pytest.approx(theirs.lmp, abs=1e-3)
    assert piece["losses_from"] == pytest.approx(theirs.output.sum() - piece["from_mw"], abs=1e-3)
    one = run("prices pjm5 --json --model dc-losses --load", piece["from_mw"]).json()
    assert one["losses_mw"] == pytest.approx(piece["losses_from"])
    assert "prices with losses" in run("curve pjm5 --model dc-losses --window 800,1000").out
