"""From the sidebar's button to a file that opens with no network."""

import pytest

import pricing
from tests.support.reports import sheets

pytestmark = pytest.mark.browser

NAME = "</script><img src=x onerror=alert(1)> <b>bold</b>"


def test_the_button_gives_what_is_on_show_as_a_page_that_draws_offline(visit, server, tmp_path):
    scenario = pricing.Scenario(pricing.load_case("pjm5"), branch_names={6: NAME})
    tab = visit(scenario.link(server, "library", 800))
    tab.click("Report")
    tab.fill("Title", "For the board")
    tables, summary = sheets(tab.download("Excel workbook"))
    assert summary.startswith("For the board")
    assert tables["Units"]["Output (MW)"].sum() == pytest.approx(800)
    assert server in summary
    (path := tmp_path / "report.html").write_bytes(tab.download("Web page"))

    page, seen = tab.page, []
    for event in ("request", "pageerror", "dialog"):
        page.on(event, seen.append)
    page.goto(path.as_uri())
    page.wait_for_function("[...document.querySelectorAll('.plot')].every(p => p._fullLayout)")
    assert [each.url for each in seen] == [path.as_uri()]
    assert "Bus 4 (D)" in tab.legend()
    assert any(NAME in tick for tick in page.locator(".ytick").all_text_contents())
