from dataclasses import replace

import pytest

import pricing
from pricing.views import outage_chart, outages


@pytest.fixture(scope="module")
def radial():
    """Branch 1 is all that feeds bus B."""
    return pricing.screen_outages(
        pricing.Scenario(pricing.load_case("pjm5"), branch_outages=[4]), 600
    )


def test_lost_load_is_never_shown_as_a_plain_saving(radial):
    assert outages.verdict(radial) == (
        "Losing Branch 1 (A–B) hurts most: it leaves 200.00 MW of load unserved."
    )
    figure = outage_chart.bars(outage_chart.largest(radial, "cost_change"), "cost_change")
    (marked,) = [bar for bar in figure.data if bar.name == "Leaves load unserved"]
    assert marked.hovertext == ("Branch 1 (A–B)",)
    assert marked.x[0] < 0
    assert figure.layout.showlegend


def test_every_row_is_in_one_group(radial):
    assert sorted(at for rows in outages.by_harm(radial).values() for at in rows.index) == [
        *radial.index
    ]


def test_load_that_was_already_unserved_is_not_blamed_on_an_outage():
    scenario = pricing.Scenario(pricing.load_case("pjm5"), branch_outages=[1, 4])
    table = pricing.screen_outages(scenario, 600, branches=[], units=[3])
    assert table.unserved[0] == pytest.approx(200)
    assert outages.tally(table).losing_load == 0
    assert outages.verdict(table) == "No outage raises the cost or leaves load unserved."


def test_prices_are_charted_by_size_with_their_sign():
    table = pricing.screen_outages(
        pricing.Scenario(pricing.load_case("pjm5")), branches=[2, 5, 6], units=[]
    )
    top = outage_chart.largest(table, "price_change")
    assert top.row.tolist() == [5, 6, 2]
    assert outage_chart.bars(top, "price_change").data[0].text[0] == "-20.00 at bus 4"


def test_units_that_share_a_name_get_a_bar_each_and_the_name_stays_text():
    case = pricing.load_case("pjm5")
    case = replace(case, units=replace(case.units, name=("<b>Twin</b>",) * 5))
    table = pricing.screen_outages(pricing.Scenario(case), branches=[], units=[2, 5])
    figure = outage_chart.bars(outage_chart.largest(table, "cost_change"), "cost_change")
    assert list(figure.data[0].y) == [0, 1]
    assert figure.layout.yaxis.ticktext == ("&lt;b&gt;Twin&lt;/b&gt;",) * 2


def test_an_infeasible_outage_says_how_short_it_falls_and_is_not_counted_twice():
    table = pricing.screen_outages(
        pricing.Scenario(pricing.load_case("pjm5")), 1000, branches=[], units=[5]
    )
    # The other units make 930 MW.
    assert outages.verdict(table).endswith("At least 70.00 MW would have to be shed.")
    assert (outages.tally(table).losing_load, list(outages.by_harm(table))) == (0, ["Infeasible"])
    (bar,) = outage_chart.bars(outage_chart.largest(table, "unserved"), "unserved").data
    assert (bar.name, bar.x[0]) == ("Infeasible unless this much is shed", pytest.approx(70))
