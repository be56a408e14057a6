"""What only a real browser can show. It is one file so that Chromium starts once."""

import re
from contextlib import ExitStack
from urllib.parse import unquote

import numpy as np
import pytest

import pricing
from pricing.tables import read_weights
from pricing.views.layout import computed_layout
from tests.support.browser import serving

pytestmark = pytest.mark.browser

PJM5 = pricing.load_case("pjm5")
HOSTILE = "=<img src=x onerror=…> **a** $1 [b](c) $2 '; -- :smile: :red[x] a -> b www.a.test &lt;"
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
    # The map can be redrawn after the page looks idle.
    tab.page.locator(f".st-key-{chart} .legendtext", has_text=f"Selected: {bus}").wait_for()
    return hover


def load_box(tab):
    return tab.page.get_by_label("System load (MW)", exact=True).input_value()


def test_see_the_curve_overlay_it_move_the_load_and_change_the_case(visit):
    tab = visit("/")
    assert "Bus 4 (D)" in tab.legend()
    assert "10.00 to 35.00 $/MWh" in tab.text
    assert tab.dashed_lines() == 0
    tab.choose("option_clmp", "Plain")
    assert "Continuous LMP (CLMP)" in tab.legend()
    assert tab.dashed_lines() == 5
    tab.fill("System load (MW)", 620)
    assert "14.00 $/MWh" in tab.text
    tab.choose("case", "pglib_opf_case118_ieee")
    assert "Prices at 4,242.00 MW" in tab.text
    assert "CC BY 4.0" in tab.text
    with tab.rerun():
        tab.page.get_by_role("slider").press("ArrowRight")
    assert load_box(tab) == "4250.00"


def test_edits_survive_and_their_link_opens_on_a_fresh_server(visit, server, tmp_path):
    tab = visit("/scenario")
    tab.choose("branch_outages", "A–D")
    tab.edit_cell(row=2, column=1, typed="600")
    built = pricing.Scenario(PJM5, branch_outages=[2], participation={2: 300, 3: 300, 4: 600})
    tab.go_to("Price curve")
    # The slider's range has just shrunk to the feasible one, which must not move it.
    assert "900" in tab.page.get_by_test_id("stSlider").inner_text().split()
    tab.fill("System load (MW)", 750)
    tab.click("Remove Bus 1 (A)")
    seen, link = (tab.main_text, tab.legend(), tab.cells("2")), tab.link()
    assert pricing.Scenario.from_link(link) == built
    assert "Bus 1 (A)" not in seen[1]
    assert f"{pricing.prices(built, 750).buses.lmp.max():.2f} $/MWh" in seen[0]

    with serving(tmp_path) as fresh:
        colleague = visit(link.replace(server, fresh), fresh=True)
        assert (colleague.main_text, colleague.legend(), colleague.cells("2")) == seen

    for _ in range(2):
        with tab.rerun():
            tab.page.go_back()
    assert (load_box(tab), tab.legend()[0]) == ("900.00", "Bus 1 (A)")
    with tab.rerun():
        tab.page.go_back()
    with tab.rerun():
        tab.page.reload()
    assert "Branch 2 (A–D)" in tab.page.locator(".st-key-branch_outages").inner_text()
    assert read_weights(("weights.csv", tab.download("CSV"))) == built.participation


def test_a_hostile_name_shows_as_typed_and_is_no_formula(visit, server):
    scenario = pricing.Scenario(PJM5, hubs={HOSTILE: {1: 1, 2: 1}})
    tab = visit(scenario.link(server) + "&detail=hubs")
    assert f"Hub: {HOSTILE}" in tab.text
    assert HOSTILE in tab.legend()
    assert f"\n'{HOSTILE}," in tab.download("CSV").decode()
    tab.go_to("Library")
    tab.page.get_by_label("Name", exact=True).fill(HOSTILE)
    tab.page.get_by_label("Notes", exact=True).fill(HOSTILE)
    tab.click("Save")
    assert tab.main_text.splitlines().count(HOSTILE) == 2
    assert not tab.page.locator('img[src="x"], .katex, a[href="c"], a[href*="a.test"]').count()


def test_five_visitors_never_see_each_others_state(visit, server):
    scenarios = [pricing.Scenario(PJM5, ratings={6: 200 + 10 * n}) for n in range(5)]
    loads = [800 + 20 * n for n in range(5)]
    # This view has no chart, which is most of what a tab costs to open.
    tabs = [visit(each.link(server, "congestion") + "&explain=next-to-bind") for each in scenarios]
    with ExitStack() as reruns:
        for tab, load in zip(tabs, loads, strict=True):
            reruns.enter_context(tab.rerun())
            tab.type("System load (MW)", load)
    for tab, scenario, load in zip(tabs, scenarios, loads, strict=True):
        assert f"{pricing.prices(scenario, load).constraints.rent.sum():,.2f} $/h" in tab.text
        assert load_box(tab) == f"{load}.00"
        assert pricing.Scenario.from_link(tab.page.url) == scenario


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


def test_a_click_in_the_outage_table_opens_that_outage(visit):
    tab = visit("/outages")
    tab.click_row(2, x=120)
    tab.page.get_by_role("heading", name="Price curve").wait_for()
    assert pricing.Scenario.from_link(tab.page.url).branch_outages == (3,)

    for open_again in (lambda: None, lambda: tab.click("Open as a scenario")):
        open_again()
        with tab.rerun():
            tab.page.go_back()
        assert "Losing Brighton hurts most" in tab.main_text
        assert "No changes to the case" in tab.text


def test_buses_typed_one_after_another_are_the_ones_picked(visit, server):
    tab = visit(pricing.Scenario(pricing.load_case("pglib_opf_case300_ieee")).link(server))
    tab.click("Clear all")
    assert tab.picked("buses") == []
    tab.page.locator(".st-key-buses input").click()
    tab.page.keyboard.type("9533\n7049\n1190\n", delay=200)
    tab.page.wait_for_url(lambda url: "buses=9533,7049,1190&" in unquote(url))
    assert tab.picked("buses") == ["Bus 9533", "Bus 7049", "Bus 1190"]


def test_a_number_finds_its_own_element_first_and_typing_outlasts_a_redraw(visit, server):
    case = pricing.load_case("pglib_opf_case2869_pegase")
    tab = visit(pricing.Scenario(case).link(server, "scenario"))
    for key, typed in (("unit_outages", "340\n34\n5\n"), ("branch_outages", "4231\n22\n")):
        tab.page.locator(f".st-key-{key} input").click()
        tab.page.keyboard.type(typed, delay=200)
        tab.page.keyboard.press("Tab")
        assert [label.split()[1] for label in tab.picked(key)] == typed.split()


def test_a_map_keeps_its_zoom_and_leaves_the_chosen_buses_alone(visit, server):
    tab = visit(pricing.Scenario(PJM5).link(server, "maps", buses=[1, 3]) + "&explain=settlement")
    whole = tab.axes("dc_map")
    tab.page.get_by_role("button", name="Zoom out").click()
    zoomed = tab.axes("dc_map")
    assert zoomed != pytest.approx(whole)
    for title in ("Bus 1 (A)", "Bus 4 (D)", "Bus 2 (B)"):
        click_bus(tab, "dc_map", title)
        assert f"Selected: {title}" in tab.legend()
        assert tab.axes("dc_map") == pytest.approx(zoomed)
    for step in ("Next", "Previous"):
        tab.click(step)
        assert tab.axes("dc_map") == pytest.approx(zoomed)
    tab.page.get_by_role("button", name="Reset axes").click()
    assert tab.axes("dc_map") == pytest.approx(whole, rel=0.1)

    tab.click("Why this price?", "link")
    assert "Bus 2 (B) is priced at" in tab.main_text
    tab.go_to("Price curve")
    assert tab.picked("buses") == ["Bus 1 (A)", "Bus 3 (C)"]


def test_the_curve_keeps_its_zoom_and_hidden_lines_until_the_case_changes(visit):
    tab = visit("/")
    tab.page.get_by_role("button", name="Zoom in").click()
    zoomed = tab.axes("curve")
    tab.page.locator(".legendtoggle").first.click()
    hidden = tab.page.locator('.legend .traces[style*="opacity: 0.5"]')
    hidden.wait_for()
    tab.click(re.compile("^Next$"))
    assert (tab.axes("curve"), hidden.count()) == (pytest.approx(zoomed), 1)
    tab.choose("case", "case9")
    assert tab.axes("curve")[0] < 100 < zoomed[0]


def test_a_bus_is_found_by_search_or_by_its_row_even_off_a_zoomed_map(visit):
    tab = visit("/maps")
    for _ in range(3):
        tab.page.get_by_role("button", name="Zoom in").click()
    height = computed_layout(PJM5)[2].imag
    assert not tab.axes("dc_map")[2] < height < tab.axes("dc_map")[3]
    tab.choose("focus_bus", "Bus 3")
    assert tab.axes("dc_map")[2] < height < tab.axes("dc_map")[3]

    tab.page.get_by_text("Prices by bus").click()
    for row, title in ((4, "Bus 4 (D)"), (2, "Bus 2 (B)")):
        tab.click_row(row, x=300)
        assert f"Selected: {title}" in tab.legend()
    tab.choose("focus_bus", "Bus 1")
    tab.click("Next")
    assert "Selected: Bus 1 (A)" in tab.legend()


def test_the_bus_that_congestion_starts_on_can_be_pinned_and_stays_on_next(visit):
    tab = visit("/congestion")
    tab.choose("focus_bus", "Bus 3")
    tab.fill("System load (MW)", 500)
    assert "Bus 3 (C) is priced at" in tab.main_text

    tab = visit("/congestion?load=700")
    assert "Bus 1 (A) is priced at" in tab.main_text
    tab.click(re.compile("^Next$"))
    assert "Bus 1 (A) is priced at" in tab.main_text


def test_on_a_phone_the_map_is_wide_and_nothing_covers_a_legend_or_a_title(visit, server):
    def box(selector):
        return tab.page.locator(selector).first.bounding_box()

    tab = visit("/")
    tab.page.set_viewport_size({"width": 390, "height": 800})
    tab.page.wait_for_function("document.querySelector('.main-svg').clientWidth < 390")
    toolbar = box(".modebar")
    assert toolbar["y"] + toolbar["height"] <= box(".legend")["y"] + 1

    tab.page.goto(f"{server}/maps")
    tab.page.wait_for_function("document.querySelector('.nsewdrag')?.getBBox().width > 320")

    tab.page.goto(f"{server}/components?view=three-splits")
    tab.page.locator(".y3title").wait_for()
    tops = [box(f".{axis}title")["y"] for axis in ("x", "x2", "x3")]
    assert min(np.diff(tops)) > 100
