"""The Hours and Compare pages in a real browser, over several steps."""

import io

import pandas as pd
import pytest

import pricing
from tests.support.hourly import hours, load_file

pytestmark = pytest.mark.browser

PJM5 = pricing.load_case("pjm5")
WINTER = "out=branch,2,2025-01-01,2025-03-01"


def upload(tab, key, name, content):
    box = tab.page.locator(f'[class*="st-key-{key}"] input[type=file]')
    with tab.rerun():
        box.set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})


def open_box(tab, pane):
    tab.page.get_by_text("Change them").click()
    if pane != "Loads":
        tab.click(pane, "tab")


def add_outage(tab, start, end):
    for label, value in (("Out from", start), ("Back at", end)):
        tab.page.get_by_label(label).fill(value)
    tab.click("Add")


def table(tab):
    return pd.read_csv(io.BytesIO(tab.download("CSV")))


def test_a_trader_compares_a_spread_and_sends_the_link(visit):
    tab = visit("/hours?out=branch,2,2025-01-01,2026-01-01")
    assert tab.legend().count("Bus 4 (D)") == 2  # over time, and on the duration curve
    tab.click("Spread", "tab")
    assert "Each MW of a transmission right pays 270,604 $" in tab.main_text
    tab.click("Compare this spread", "link")
    assert "goes from 189,612 to 270,604 $" in visit(tab.link()).main_text


def test_removing_a_plant_leaves_the_next_its_own_hours(visit, server):
    scenario = pricing.Scenario(PJM5, new_units=[(5, 300, 0), (4, 200, 5)])
    outage = "out=unit,7,2025-01-01T01:00,2025-01-02"
    tab = visit(f"{scenario.link(server, 'hours')}&hours=units&{outage}")
    open_box(tab, "Loads")
    upload(tab, "hourly_file", *load_file(pd.DataFrame({"Load": 500}, hours(2))))
    tab.click("Wind and solar", "tab")
    upload(tab, "available_file", *load_file(pd.DataFrame({6: 10}, hours(2)), "wind.csv"))
    assert table(tab).set_index("Unit")["Energy (MWh)"][[6, 7]].tolist() == pytest.approx([20, 200])
    tab.go_to("Compare")
    tab.click("Pin the current scenario")
    tab.go_to("Scenario")
    tab.click("Units", "tab")
    grid = tab.page.locator('[class*="new_units_table"] [data-testid="stDataFrame"]')
    box = {"x": grid.bounding_box()["width"] * 11 / 12, "y": 50}
    grid.hover(position=box)
    tab.page.wait_for_timeout(300)
    with tab.rerun():
        grid.click(position=box, delay=100, force=True)
    tab.go_to("Hours")
    assert 'under "6" is not used' in tab.main_text
    assert table(tab).set_index("Unit")["Energy (MWh)"][6] == pytest.approx(200)
    tab.go_to("Compare")
    tab.click("Over the hours", "tab")
    tab.click("Units", "tab")
    changes = table(tab).set_index("Name")["Energy change (MWh)"]
    assert changes[["Unit 6 (bus 4)", "Unit 6 (bus 5), before only"]].tolist() == [0, -20]


def test_an_upgrade_keeps_the_outages_side_and_shows_the_congested_path(visit, server):
    tab = visit(f"/compare?over=over-the-hours&{WINTER}")
    assert tab.page.get_by_label("After only").is_checked()
    tab.go_to("Scenario")
    tab.click("Branches", "tab")
    tab.choose("ratings_0_0", "Branch 6")
    tab.page.get_by_label("Rating (MW)").first.fill("999")
    tab.click("Add")
    tab.go_to("Compare")
    assert "999 MW" in tab.main_text and tab.page.get_by_label("After only").is_checked()
    assert "goes from 189,612 to" in tab.main_text  # from E to D


def test_a_bad_date_is_refused_in_the_form(visit):
    tab = visit("/hours?hours=units")  # no chart to redraw
    open_box(tab, "Dated outages")
    tab.choose("dated_branch", "Branch 2")
    for start, end, message in (
        ("2025-02-30", "2025-03-02", "Write it as"),
        ("2025-03-05", "2025-03-02", "no later than it starts"),
        ("2024-03-01", "2024-03-02", "change none"),
    ):
        add_outage(tab, start, end)
        tab.page.get_by_text(message).wait_for()
        assert "Average price" in tab.main_text and "out=" not in tab.page.url
    add_outage(tab, "2025-03-01", "2025-03-02")
    tab.page.get_by_text("Branch 2 (A–D) for 24 hours").first.wait_for()


def test_the_history_downloads_and_uploads_as_one_zip(visit):
    tab = visit("/hours?hours=forecast")
    scores, archive = table(tab), tab.download("This history")
    with tab.rerun():
        tab.page.get_by_text("Uploaded", exact=True).click()
    upload(tab, "history_", "history.zip", archive)
    pd.testing.assert_frame_equal(table(tab), scores, atol=1e-6)


def test_a_click_opens_an_hour_and_there_is_a_way_back(visit):
    tab = visit("/hours?from=2025-07-21&days=1")
    plot = tab.page.locator(".st-key-over_time .nsewdrag")
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    noon = box["x"] + box["width"] * 0.52, box["y"] + box["height"] / 2
    tab.page.mouse.move(*noon, steps=3)
    tab.page.locator(".hoverlayer .legend").wait_for(state="attached")
    tab.page.mouse.click(*noon)
    banner = tab.page.get_by_text("This is one hour, Mon 2025-07-21 12:00")
    banner.wait_for()
    tab.page.get_by_text("Binding constraints").wait_for()
    tab.page.get_by_role("link", name="Back to the hours").click()
    tab.page.get_by_text("24 hours from 2025-07-21").wait_for()
    tab.page.get_by_text("No changes to the case").wait_for()
    tab.page.go_back()
    banner.wait_for()
