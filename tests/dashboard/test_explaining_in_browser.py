import pytest

pytestmark = pytest.mark.browser

_WHERE = """([chart, bus]) => {
    const plot = document.querySelector(`.st-key-${chart} .js-plotly-plot`);
    plot.scrollIntoView({block: 'center'});
    const buses = plot._fullData.find(trace => trace.meta === 'buses');
    const at = buses.hovertext.indexOf(bus), box = plot.getBoundingClientRect();
    const {xaxis, yaxis} = plot._fullLayout;
    return [
        box.x + xaxis._offset + xaxis.l2p(buses.x[at]),
        box.y + yaxis._offset + yaxis.l2p(buses.y[at]),
    ];
}"""


def click_bus(tab, chart, bus):
    """Returns what hovering over it showed."""
    x, y = tab.page.evaluate(_WHERE, [chart, bus])
    tab.page.mouse.move(x, y)
    hover = tab.page.locator(f".st-key-{chart} .hovertext").text_content()
    with tab.rerun():
        tab.page.mouse.click(x, y)
    return hover


def test_a_click_on_the_map_selects_the_bus_beside_the_congestion_table(visit):
    tab = visit("/maps")
    assert "LMP: 15.83 $/MWh" in click_bus(tab, "dc_map", "Bus 1 (A)")
    click_bus(tab, "dc_map", "Bus 2 (B)")
    assert "Selected: Bus 2 (B)" in tab.legend()

    tab.go_to("Congestion")
    assert "Bus 2 (B) is priced at 23.68 $/MWh" in tab.text
    cells = tab.page.get_by_test_id("stDataFrame").first.locator("td")
    cells.first.wait_for(state="attached")
    name, side, _, limit, shadow_price, *_, ranges = row = cells.all_text_contents()
    assert (name, side, ranges, len(row)) == (
        "Branch 6 (D–E)",
        "from E to D",
        "711.81 to 1,484.06",
        8,
    )
    assert (float(limit), float(shadow_price)) == pytest.approx((240, 52.0344), abs=1e-4)


def test_both_ac_maps_and_then_the_reference_selector(visit):
    tab = visit("/maps?map=ac-active-and-reactive")
    assert "Active price (ALMP): 24.15 $/MWh" in click_bus(tab, "active_map", "Bus 2 (B)")
    assert "Reactive price (RLMP): 0.361 $/MVArh" in click_bus(tab, "reactive_map", "Bus 1 (A)")
    assert tab.legend().count("Selected: Bus 1 (A)") == 2

    tab.go_to("Components")
    energy = tab.page.get_by_test_id("stMetricValue").first
    assert energy.inner_text() == "35.00"
    tab.choose("option_reference", "Another bus")
    assert energy.inner_text() == "24.15"
    assert "The reference is bus 2." in tab.text
