"""The report, through its command. Its figures are set against the public functions'."""

import io
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

import pricing
from tests.support.hourly import hours
from tests.support.reports import WebPage, sheets
from tests.support.what_if import PJM5_FILE

PJM5 = pricing.load_case("pjm5")
PLAIN = pricing.Scenario(PJM5)
HOSTILE = [
    "</script><script>alert(1)</script><!--",
    '=HYPERLINK("http://a.test","x")',
    "<r><t>a</t></r>",
    "<a href='//a.test'>b</a> %{x} {{ 7*7 }} &lt;",
    "{=1+1}",
]


@pytest.fixture
def made(run):
    def made(suffix, words, *more):
        outcome = run(f"report --output out{suffix} {words}", *more)
        assert (outcome.status, outcome.out) == (0, ""), outcome.err
        return Path(f"out{suffix}").read_bytes()

    return made


def test_the_first_screen_has_the_papers_prices_and_the_page_fetches_nothing(made):
    page = WebPage(made(".html", "pjm5"))
    for words in (
        "Electricity prices on pjm5",
        "10.00 to 35.00 $/MWh",
        "Branch 6 (D–E)",
        "No changes to the case",
        "leaves out losses",
    ):
        assert words in page.first_screen
    prices = page.tables["Prices by bus"].set_index("Name")["LMP ($/MWh)"]
    assert prices.to_dict() == {
        "D": "35.00",
        "C": "26.70",
        "B": "23.68",
        "A": "15.83",
        "E": "10.00",
    }
    assert {"Map of prices", "Price curve"} <= page.charts.keys()
    assert "What the change does" not in page.text
    assert "Over the hours" not in page.text
    assert pricing.Scenario.from_link(page.link) == PLAIN
    addresses = [a[key] for _, a in page.tags for key in ("src", "href") if key in a]
    assert [each for each in addresses if not each.startswith(("#", "data:"))] == [page.link]


def test_the_workbook_has_each_table_of_the_page_as_numbers(made):
    words = "pjm5 --rating 6=200 --load 1000 --along rating:6 --bus D"
    page, (tables, summary) = WebPage(made(".html", words)), sheets(made(".xlsx", words))
    for title, shown in page.tables.items():
        assert tables[title].shape == shown.shape
    scenario = pricing.Scenario(PJM5, ratings={6: 200})
    before, after = (pricing.prices(each, 1000) for each in (PLAIN, scenario))
    changes = tables["Price changes"].set_index("Bus").sort_index()
    assert changes["LMP before ($/MWh)"].tolist() == pytest.approx(before.buses.lmp.tolist())
    assert changes["LMP after ($/MWh)"].tolist() == pytest.approx(after.buses.lmp.tolist())
    curve = tables["Price curve"]
    assert curve.columns.tolist() == ["System load (MW)", "Bus 4 (D) ($/MWh)"]
    traced = pricing.price_curve(scenario)
    assert curve.iloc[::2, 0].tolist() == pytest.approx(traced.breakpoints[:-1].tolist())
    assert curve.iloc[::2, 1].tolist() == pytest.approx(
        [traced.lmp(x)[4] for x in curve.iloc[::2, 0]]
    )
    assert "Prices along the axis" in tables
    for text in (page.first_screen, summary):
        assert f"cost goes from {before.cost:,.2f} to {after.cost:,.2f} $/h" in text
        assert "lowered from 240 to 200 MW" in text
    assert page.link in summary
    view = pricing.Library().open_view(page.link)
    assert (view.scenario, view.load, view.buses) == (scenario, 1000, (4,))


def test_hours_are_priced_and_compared_and_those_left_out_are_on_the_first_screen(made):
    loads = pd.DataFrame({"Load": [700, 900, 5000]}, hours(3))
    loads.to_csv("loads.csv", index_label="time")
    scenario = pricing.Scenario(PJM5, unit_outages=[2])
    tables, summary = sheets(made(".xlsx", "pjm5 loads.csv --unit-out 2"))
    by_hour = tables["Prices by hour"]
    assert by_hour["Time"].tolist() == loads.index.tolist()
    expected = [pricing.prices(scenario, load).buses.lmp[4] for load in (700, 900)]
    assert by_hour["Bus 4 (D) ($/MWh)"].dropna().tolist() == pytest.approx(expected)
    change = sum(pricing.compare(PLAIN, scenario, load).cost_change for load in (700, 900))
    assert change > 100
    totals = tables["Totals before and after"].set_index("Total")
    assert totals.loc["Cost ($)", "Change"] == pytest.approx(change)
    assert tables["Hours left out"]["System load (MW)"].tolist() == [5000]
    assert "No prices in 1 hour" in summary.partition("The scenario")[0]


def test_a_cases_own_hours_come_with_its_credit(made):
    words = "rts_gmlc --from 2020-07-05T12:00 --to 2020-07-05T15:00"
    page = WebPage(made(".html", words))
    assert "Over 3 hours from 2020-07-05 12:00" in page.first_screen
    assert "Generation by fuel" in page.charts
    assert "NREL" in page.text or "National Renewable" in page.text


def test_losses_reach_every_figure_and_the_link_and_an_axis_says_that_it_has_none(made):
    pd.DataFrame({"Load": [900, 950]}, hours(2)).to_csv("loads.csv", index_label="time")
    case, words = "pglib_opf_case5_pjm", "loads.csv --model dc-losses --load 900 --along rating:6"
    tables, summary = sheets(made(".xlsx", f"{case} {words}"))
    result = pricing.prices(pricing.Scenario(pricing.load_case(case)), 900, "dc-losses")
    buses = tables["Prices by bus"].set_index("Bus").sort_index()
    assert buses["Loss ($/MWh)"].tolist() == pytest.approx(result.buses.loss.tolist(), abs=1e-5)
    assert tables["Prices by hour"].iloc[0, 1:].tolist() == pytest.approx(result.buses.lmp.tolist())
    assert f"Losses {result.losses:,.2f} MW" in summary
    assert "These figures leave out losses" in summary
    link = next(word for word in summary.split() if word.startswith("http://localhost"))
    assert f"{result.losses:,.2f} MW" in WebPage(made(".html", "--scenario", link)).first_screen


def test_sites_and_upgrades_are_ranked_and_say_that_the_grid_is_intact(made):
    tables, summary = sheets(made(".xlsx", "pjm5 --load 1000 --sites 600 --upgrades 50"))
    sites = pricing.screen_sites(PLAIN, size=600, load=1000)
    shown = tables["Sites"].set_index("Bus").sort_index()
    assert shown["Headroom (MW)"].tolist() == pytest.approx(sites.headroom.tolist())
    saving = -pricing.compare(PLAIN, pricing.Scenario(PJM5, ratings={6: 290}), 1000).cost_change
    assert tables["Upgrades"]["Saving ($/h)"][0] == pytest.approx(saving)
    assert summary.partition("The scenario")[0].count("with the grid intact") >= 2


@pytest.fixture
def hostile():
    scenario = pricing.Scenario(
        PJM5, unit_names=dict(enumerate(HOSTILE, start=1)), branch_names={6: HOSTILE[0]}
    )
    pricing.Library().save(HOSTILE[1], scenario, "\n".join(HOSTILE), load=800)
    return "--scenario", HOSTILE[1]


def test_users_text_stays_text_in_the_page(made, hostile):
    page, plain = WebPage(made(".html", *hostile)), WebPage(made(".html", "pjm5"))
    assert page.text.startswith(HOSTILE[1])
    assert "800.00 MW" in page.first_screen
    assert all(each in page.first_screen for each in HOSTILE)
    assert sorted(page.tables["Units"]["Name"]) == sorted(HOSTILE)
    assert {tag for tag, _ in page.tags} == {tag for tag, _ in plain.tags}
    assert page.tags.count(("script", {})) == plain.tags.count(("script", {}))
    drawn = str(page.charts)
    assert "&lt;/script&gt;" in drawn
    assert "<a " not in drawn and "<script" not in drawn


def test_users_text_stays_text_in_the_workbook(made, hostile):
    content = made(".xlsx", *hostile)
    book = openpyxl.load_workbook(io.BytesIO(content))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    outside = [cell.hyperlink.target for cell in cells if cell.hyperlink and cell.hyperlink.target]
    assert [each.partition("?")[0] for each in outside] == ["http://localhost:8501/"]
    assert book["Summary"]["A1"].value == HOSTILE[1]
    assert sorted(sheets(content)[0]["Units"]["Name"]) == sorted(HOSTILE)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            ElementTree.fromstring(archive.read(name))


def test_a_baseline_with_no_answer_costs_only_the_comparison(made):
    page = WebPage(made(".html", "pjm5 --rating 6=400 --load 1500"))
    assert "There is no comparison" in page.first_screen
    assert "1,484.06 MW" in page.first_screen
    assert "Prices by bus" in page.tables


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("pjm5 --output out.pdf", 2, ".html or .xlsx"),
        ("pjm5 --output nowhere/out.html", 2, "no folder nowhere"),
        ("pjm5 kept.xlsx --output kept.xlsx", 2, "one of this report's inputs"),
        ("pjm5 --output kept.xlsx --load 5000", 3, "feasible range"),
        ("pjm5 --output kept.xlsx --model ac", 2, "dc-losses"),
        ("pjm5 --output kept.xlsx --commitment auto", 2, "hours"),
        ("pjm5 --output kept.xlsx --peak 900 --no-hours", 2, "not both"),
        (f"{PJM5_FILE} --output kept.xlsx --bus 9", 2, "no bus 9"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(run, words, status, message):
    Path("kept.xlsx").write_text("mine")
    outcome = run(f"report {words}")
    assert (outcome.status, message in outcome.err) == (status, True), outcome.err
    assert [(each.name, each.read_text()) for each in Path().iterdir()] == [("kept.xlsx", "mine")]
