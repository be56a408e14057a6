import pytest

import pricing

pytestmark = pytest.mark.browser


def test_from_a_binding_line_to_an_upgrade_and_back(visit):
    tab = visit("/congestion?window=600,1000")
    tab.click("What upgrading Branch 6", role="link")
    assert "window=" not in tab.page.url
    assert "Saves nothing past" in tab.main_text

    plot = tab.page.locator(".st-key-curve .js-plotly-plot")
    plot.evaluate("plot => Plotly.relayout(plot, {'xaxis.range[0]': 200, 'xaxis.range[1]': 290})")
    tab.fill("Rating (MW)", 250)
    assert "520.34 $/h" in tab.main_text  # 10 MW at the paper's shadow price
    assert "520.34 $/h" in visit(tab.link(), fresh=True).main_text
    tab.click("Apply this value")
    assert pricing.Scenario.from_link(tab.page.url).ratings == {6: 250}
    assert tab.axes("curve")[:2] == [200, 290]

    tab.choose("along", "Carbon price")
    assert tab.axes("curve")[0] <= 0
    for _ in range(2):
        with tab.rerun():
            tab.page.go_back()
    assert "520.34 $/h" in tab.main_text
    assert not pricing.Scenario.from_link(tab.page.url).ratings
