"""In a browser: an action applies to what the user saw, and their choices and typing stay."""

import json

import pytest

import pricing
from tests.support.what_if import PJM5_FILE

pytestmark = pytest.mark.browser

PJM5 = pricing.load_case("pjm5")
ROW_HEIGHT = 33  # pixels, in a grid


def scenario_of(tab):
    return pricing.Scenario.from_link(tab.page.url)


def box(tab, label):
    return tab.page.get_by_label(label, exact=True).filter(visible=True)


def until(tab, holds):
    """Typing and grids start runs of their own, so wait for the outcome and not for a run."""
    for _ in range(300):
        if holds():
            return
        tab.page.wait_for_timeout(100)
    raise AssertionError(tab.text)


def sees(tab, words):
    until(tab, lambda: words in tab.text)


def press(tab, name):
    buttons = tab.page.get_by_role("button", name=name, exact=True)
    buttons.filter(visible=True, has_text=name).first.click()


def upload(tab, key, name, content):
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    with tab.rerun():
        tab.page.locator(f'[class*="st-key-{key}_file"] input').set_input_files(file)


def save(tab, name, notes=""):
    box(tab, "Name").fill(name)
    box(tab, "Notes").fill(notes)
    press(tab, "Save")


def edit_first_entry(tab, **typed):
    if not box(tab, "New name").count():
        tab.page.get_by_role("button", name="Edit").first.click()
    for field, text in typed.items():
        box(tab, f"New {field}").fill(text)
    press(tab, "Save changes")


def click_cell(tab, key, row, share):
    """`row` counts those in view, and the header is -1. `share` is of the grid's width."""
    grid = tab.page.locator(f'[class*="st-key-{key}_table_"] [data-testid="stDataFrame"]')
    grid.scroll_into_view_if_needed()
    cell = {"x": grid.bounding_box()["width"] * share, "y": ROW_HEIGHT * (row + 1.5)}
    grid.hover(position=cell)
    tab.page.wait_for_timeout(300)
    grid.click(position=cell, delay=50, force=True)
    tab.page.wait_for_timeout(300)
    return grid


def type_in_cell(tab, text):
    tab.page.keyboard.press("Enter")
    editor = tab.page.locator("#portal").locator("input, textarea")
    editor.press("ControlOrMeta+a")
    editor.press_sequentially(text, delay=120)
    editor.press("Enter")
    editor.wait_for(state="detached")
    tab.page.wait_for_timeout(150)


def test_two_tabs_never_undo_each_others_library_edits(visit):
    first = visit("/library")
    save(first, "shared", "old notes")
    sees(first, "Saved as 'shared'")
    second = visit("/library")
    edit_first_entry(second, notes="new notes")
    sees(second, "Saved the changes")
    edit_first_entry(first, name="renamed")
    sees(first, "Saved the changes to 'renamed'")
    sees(first, "renamed\n\nnew notes")

    edit_first_entry(second, name="stale", notes="stale notes")
    sees(second, "Nothing was saved")
    assert "renamed\n\nnew notes" in second.main_text
    assert box(second, "New notes").input_value() == "stale notes"

    second.page.keyboard.press("Escape")
    save(second, "renamed", "the replacement")
    press(second, "Replace it")
    sees(second, "Saved as 'renamed'")
    edit_first_entry(first, name="wrong one")
    sees(first, "deleted or replaced")
    sees(first, "renamed\n\nthe replacement")


def test_save_and_export_keep_what_was_typed_and_chosen(visit, server):
    tab = visit(pricing.Scenario(PJM5, ratings={6: 300}).link(server, "library", 750, [4, 2]))
    assert "raised from 240 to 300 MW" in tab.text
    save(tab, "A line outage")
    sees(tab, "already exists")
    box(tab, "Name").fill("my upgrade")
    press(tab, "Replace it")
    sees(tab, "Saved as 'my upgrade'. 'A line outage' was left as it is.")
    box(tab, "Notes").fill("Typed last")
    tab.page.get_by_role("button", name="Export").click()
    exported = json.loads(tab.download("Export (.json)"))
    kept = [exported[key] for key in ("name", "notes", "load", "buses")]
    assert kept == ["my upgrade", "Typed last", 750, [4, 2]]

    other = visit("/library")
    press(other, "Open")
    sees(other, "Prices at 750.00 MW")
    assert "load=750&buses=4%2C2" in other.page.url


def test_a_long_table_keeps_focus_scroll_and_sort(visit, server):
    case = pricing.load_case("pglib_opf_case118_ieee")
    loads = {bus: 41 - bus for bus in range(1, 41)}
    tab = visit(pricing.Scenario(case, fixed_loads=loads).link(server, "scenario") + "&edit=loads")
    grid = click_cell(tab, "fixed_loads", -1, 0.5)  # sorts by MW, which is from bus 40 down
    scroller = grid.locator(".dvn-scroller")
    scroller.evaluate(f"box => box.scrollTo(0, {10 * ROW_HEIGHT})")
    click_cell(tab, "fixed_loads", 0, 0.5)
    for text in ("11.25", "12.25", "13.25"):
        type_in_cell(tab, text)
    loads |= {30: 11.25, 29: 12.25, 28: 13.25}
    until(tab, lambda: scenario_of(tab).fixed_loads == loads)

    click_cell(tab, "fixed_loads", 5, 0.84)
    del loads[25]
    until(tab, lambda: scenario_of(tab).fixed_loads == loads)
    click_cell(tab, "fixed_loads", 6, 0.5)
    tab.page.keyboard.press("Delete")
    sees(tab, "That edit was not made")
    tab.page.wait_for_timeout(1000)
    type_in_cell(tab, "17.5")
    until(tab, lambda: scenario_of(tab).fixed_loads == loads | {24: 17.5})
    assert scroller.evaluate("box => box.scrollTop") == 10 * ROW_HEIGHT


def test_availability_stays_with_its_plant_when_its_twin_is_removed(visit, server):
    twins = pricing.Scenario(PJM5, new_units=[(2, 300, 0)] * 2)
    tab = visit(twins.link(server, "hours") + "&hours=units")
    loads = "time,load\n2025-01-01 00:00,900\n2025-01-01 01:00,900\n"
    tab.page.locator(".st-key-hours_source summary").click()
    upload(tab, "hourly", "loads.csv", loads.encode())
    upload(tab, "available", "wind.csv", loads.replace("load", "7").replace("900", "50").encode())
    tab.go_to("Scenario")
    tab.click("Units", "tab")
    click_cell(tab, "new_units", 1, 0.75)
    type_in_cell(tab, "Wind")
    sees(tab, "Wind (unit 7, bus 2)")
    click_cell(tab, "new_units", 0, 0.917)
    sees(tab, "Wind (unit 6, bus 2)")
    tab.go_to("Hours")
    cost = 2 * pricing.prices(pricing.Scenario(PJM5, new_units=[(2, 50, 0)]), 900).cost
    sees(tab, f"{cost:,.0f} $")


def test_another_case_keeps_the_hours_and_the_uploaded_case(visit):
    tab = visit("/scenario?hourly=loads&available=wind")
    tab.page.get_by_role("button", name="Upload a case").click()
    upload(tab, "case", "pjm5.m", PJM5_FILE.read_bytes())
    tab.page.keyboard.press("Escape")
    tab.choose("case", "case9")
    assert "availability" in tab.main_text
    assert "hourly=loads" in tab.page.url
    assert "available=" not in tab.page.url
    tab.choose("case", "pjm5.m (uploaded)")
    assert "Bus 2 (B)" in tab.cells("Bus")


def test_a_base_load_edit_holds_and_a_window_goes_with_its_scenario(visit):
    tab = visit("/scenario?edit=loads&load=700&window=600,800")
    tab.choose("loads_0_0", "Bus 2")
    tab.fill("Base load (MW)", 400)
    with tab.rerun():
        tab.page.locator(".st-key-add_loads button").click()
    assert box(tab, "System load (MW)").input_value() == "1000.00"
    assert "window=" not in tab.page.url
    tab.fill("System load (MW)", 800)
    tab.click("Back to base load, 1,000.00 MW")
    assert box(tab, "System load (MW)").input_value() == "1000.00"
    assert "load=" not in tab.page.url


def test_back_from_an_opened_outage_returns_to_the_results(visit):
    tab = visit("/outages")
    results = tab.main_text
    press(tab, "Open as a scenario")
    sees(tab, "Next price step")
    opened = scenario_of(tab)
    assert opened.changes
    tab.page.go_back()
    until(tab, lambda: tab.main_text == results)
    assert "No changes to the case" in tab.text
    tab.page.go_forward()
    sees(tab, "Next price step")
    assert scenario_of(tab) == opened


def test_a_link_that_opens_only_here_says_so_in_view(visit):
    tab = visit("/scenario")
    tab.page.set_viewport_size({"width": 1280, "height": 800})
    tab.page.get_by_role("button", name="Upload a case").click()
    upload(tab, "case", "pjm5.m", PJM5_FILE.read_bytes())
    tab.page.keyboard.press("Escape")
    tab.page.get_by_role("button", name="Copy link").first.click()
    warning = tab.page.get_by_text("opens only on this server").bounding_box()
    url = tab.page.get_by_test_id("stPopoverBody").locator("code").bounding_box()
    assert 0 <= warning["y"] < warning["y"] + warning["height"] <= min(url["y"], 800)
