import pytest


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
