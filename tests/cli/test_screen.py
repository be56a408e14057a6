import pytest

import pricing


def test_json_holds_every_row_worst_first(run):
    found = run("screen pjm5 --load 1000 --json").json()
    expected = pricing.screen_outages(pricing.Scenario(pricing.load_case("pjm5")), 1000)
    assert (found["load_mw"], found["base_cost"]) == (1000, expected.attrs["base_cost"])
    assert [row["rank"] for row in found["outages"]] == list(range(1, 12))
    costs = {row["name"]: row["cost"] for row in found["outages"]}
    assert costs["Brighton"] is None
    assert costs["Alta"] == expected.set_index("name").cost["Alta"]


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ("--branch 1,6", {"Branch 1 (A–B)", "Branch 6 (D–E)"}),
        ("--unit Alta --branch 2", {"Alta", "Branch 2 (A–D)"}),
        ("--unit all --unit-out 1", {"Park City", "Solitude", "Sundance", "Brighton"}),
    ],
)
def test_a_subset_as_csv(run, options, names):
    assert set(run(f"screen pjm5 --csv {options}").csv().name) == names


def test_the_table_gives_the_answer_first(run):
    lines = run("screen pjm5 --ranges").out.splitlines()
    assert lines[2].startswith("Losing Brighton hurts most: it adds 11,748.11 $/h")
    first = next(line for line in lines if line.startswith("   1"))
    assert first.split() == ["1", "Brighton", "11,748.11", "25.00", "5", "0.00", "930.00"]


def test_a_long_screen_shows_some_of_each_kind_of_harm(run):
    out = run("screen pglib_opf_case118_ieee").out
    for words in ("Infeasible: 5 of 5", "Cuts off bus 117.", "The rest, by cost: 10 of 230"):
        assert words in out


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--load 2000", 3, "feasible range"),
        ("--branch 9", 2, "no branch 9"),
        ("--branch x", 2, "--branch needs a number"),
        ("--workers 0", 2, "number of workers"),
        ("--workers 2 --scheduler unused", 2, "not both"),
    ],
)
def test_refusals(run, options, status, words):
    outcome = run(f"screen pjm5 {options}")
    assert (outcome.status, outcome.out) == (status, "")
    assert words in outcome.err
