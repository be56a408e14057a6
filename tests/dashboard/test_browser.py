from contextlib import ExitStack

import pytest

import pricing
from pricing.tables import read_weights
from tests.support.browser import serving

pytestmark = pytest.mark.browser

PJM5 = pricing.load_case("pjm5")
HOSTILE = "=<img src=x onerror=…> **a** $1 [b](c) $2 '; -- :smile: :red[x] a -> b www.a.test &lt;"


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
    scenarios = [pricing.Scenario(PJM5, fixed_loads={2: 11 * n}) for n in range(1, 6)]
    tabs = [visit(scenario.link(server)) for scenario in scenarios]
    with ExitStack() as reruns:
        for n, tab in enumerate(tabs):
            reruns.enter_context(tab.rerun())
            tab.type("System load (MW)", 600 + 50 * n)
    for n, (tab, scenario) in enumerate(zip(tabs, scenarios, strict=True)):
        assert f"costs {pricing.prices(scenario, 600 + 50 * n).cost:,.2f} $/h" in tab.text
        assert pricing.Scenario.from_link(tab.page.url) == scenario
