import pytest

import pricing
from tests.support.app import alerts, charts, metrics, open_page, run, table_with, text

PJM5 = pricing.load_case("pjm5")


def test_an_uncongested_load_says_where_congestion_starts():
    for page in ("congestion", "maps"):
        words = text(open_page(page, load=500))
        assert "There is no congestion at 500.00 MW. Congestion starts at 711.81 MW" in words
    never = open_page("congestion", pricing.Scenario(pricing.load_case("case14")))
    assert "There is no congestion at 259.00 MW. No limit binds at any load" in text(never)


def test_a_breakpoint_has_two_sides_and_no_unique_price():
    app = open_page("congestion", load=600, buses=[2])
    assert "more load here costs 14.00 $/MWh, and less saves 10.00 $/MWh" in alerts(app)
    assert "Bus 2 (B) is priced at 14.00" in text(app)
    assert "Bus 2 (B) is priced at 10.00" in text(
        open_page("congestion", load=600, buses=[2], side="left")
    )


def test_given_weights_move_the_energy_part_and_bad_ones_are_named():
    app = open_page("congestion", buses=[2], reference="weights", weights="D=1, 5=3")
    assert "23.68 $/MWh: 16.25 for energy and 7.43 for congestion" in text(app)
    for typed, words in [("2=1,5", "cannot be read at '5'"), ("9=1", "has no bus 9")]:
        assert words in alerts(run(app.text_input(key="weights").set_value(typed)))


def test_the_timeline_shares_the_price_curve_s_axis():
    (chart,) = charts(open_page("congestion", explain="timeline-over-load"))
    assert chart["layout"]["yaxis3"]["ticktext"] == ["Branch 6 (D–E)", "Branch 1 (A–B)"]
    assert {trace.get("xaxis", "x") for trace in chart["data"]} == {"x"}


def test_the_settlement_names_the_lines_that_apply():
    scenario = pricing.Scenario(PJM5, shortage_price=500, fixed_loads={2: 50})
    app = open_page("congestion", scenario, load=1700, explain="settlement")
    paid, sources = table_with(app, "Payment"), table_with(app, "Source of the surplus")
    assert paid.Payment.tolist()[1:] == ["Shed load", "Fixed loads", "Unit revenue", "Surplus"]
    assert paid["Amount ($/h)"].iloc[-1] == pytest.approx(sources["Amount ($/h)"].iloc[-1])
    assert metrics(app)["Surplus"] == metrics(app)["Congestion rent"]


def test_a_dead_bus_and_an_infeasible_load_are_explained():
    cut_off = pricing.Scenario(PJM5, branch_outages=[1, 4])
    assert "Bus 2 (B) is dead" in alerts(open_page("congestion", cut_off, buses=[2]))
    assert "the feasible range is 0.00 to 1,484.06 MW" in alerts(open_page("congestion", load=2000))


def test_a_price_that_a_breakpoint_leaves_alone_gets_no_warning():
    load = pricing.price_curve(pricing.Scenario(PJM5)).breakpoints[5]
    assert "not unique" in alerts(open_page("congestion", load=load, bus="2"))
    assert not alerts(open_page("congestion", load=load, bus="4"))


@pytest.mark.parametrize("page", ["curve", "congestion", "maps", "components", "outages"])
def test_an_edit_that_does_nothing_is_said_once_and_in_full_size(page):
    scenario = pricing.Scenario(PJM5, unit_outages=[1], offers={1: 5})
    (note,) = scenario.network.notes
    app = open_page(page, scenario)
    assert note in alerts(app)
    assert text(app).count(note) == 1
