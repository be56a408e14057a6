import os
from pathlib import Path

import pricing
from pricing.dashboard import state
from pricing.scenarios.document import to_export
from tests.support.app import (
    alerts,
    click,
    downloads,
    metrics,
    open_page,
    run,
    text,
    upload,
    view_of,
)

PJM5 = pricing.load_case("pjm5")
FIRST, SECOND = (pricing.Scenario(PJM5, branch_outages=[row]) for row in (2, 5))


def save(app, name):
    app.text_input(key="save_name").set_value(name)
    return click(app, "save_submit")


def exports(app):
    app.session_state["export"] = True
    return downloads(app)


def names(words="", trash=False):
    return [entry.name for entry in state.library().search(words, trash)]


def entry_id(name, trash=False):
    return next(e.id for e in state.library().search(name, trash) if e.name == name)


def test_a_name_in_use_is_replaced_only_when_asked():
    save(open_page("library", FIRST), "mine")
    app = save(open_page("scenario", SECOND), "mine")
    assert "already exists" in alerts(app)
    assert state.library().load("mine") == FIRST
    click(app, "save_replace")
    assert state.library().load("mine") == SECOND
    assert names(trash=True) == ["mine"]


def test_search_rename_duplicate_delete_and_restore():
    state.library().save("mine", FIRST)
    number = entry_id("mine")
    app = run(open_page("library").text_input(key="search_saved").set_value("MINE"))
    assert "A line outage" not in text(app)
    app.text_input(key=f"name_{number}").set_value("A line outage")
    assert "already exists" in alerts(click(app, f"rename_{number}"))
    app.text_input(key=f"name_{number}").set_value("mine too")
    click(click(click(app, f"rename_{number}"), f"duplicate_{number}"), f"delete_{number}")
    assert names("mine") == ["mine too (copy)"]
    state.library().save("mine too", SECOND)
    click(open_page("library", shelf="trash"), f"restore_{number}")
    assert state.library().load("mine too (restored)") == FIRST
    assert state.library().load("mine too") == SECOND


def test_opening_a_scenario_or_a_link_goes_to_its_page():
    app = click(open_page("library"), f"open_{entry_id('A line upgrade')}")
    assert metrics(app)["Prices at 900.00 MW"] == "30.00 $/MWh"
    app = open_page("library", shelf="import")
    app.text_input(key="import_link").set_value(FIRST.link("http://127.0.0.1:1", "compare", 700))
    view = view_of(click(app, "open_link"))
    assert (view.scenario, view.load, app.title[0].value) == (FIRST, 700, "Compare")


def test_an_import_never_overwrites():
    app = upload(open_page("library", shelf="import"), "import_file", "x.json", b"{")
    assert "x.json" in alerts(app)
    upload(app, "import_file", "x.json", to_export(SECOND, "A line outage"))
    assert state.library().load("A line outage") == FIRST
    assert state.library().load("A line outage (imported)") == SECOND


def test_both_exports_upload_again():
    files = exports(open_page("library", FIRST, load=800))
    upload(open_page("library", shelf="import"), "import_file", "x.json", files["pjm5.json"])
    assert state.library().load("pjm5") == FIRST
    app = upload(open_page(), "case_file", "x.m", files["pjm5.m"])
    assert f"At 800.00 MW the dispatch costs {pricing.prices(FIRST, 800).cost:,.2f}" in text(app)


def test_with_a_corrupt_database_it_says_so_and_still_computes():
    database = Path(os.environ["LMP_ATLAS_DB"])
    database.write_bytes(content := b"not a database" * 100)
    assert "Cannot save" in alerts(save(open_page("library", FIRST), "mine"))
    assert "Change in cost" in metrics(open_page("compare", FIRST))
    app = upload(open_page("library", shelf="import"), "import_file", "x.json", to_export(SECOND))
    assert view_of(app).scenario == SECOND
    assert database.read_bytes() == content


def test_exports_take_the_name_and_notes_above_them():
    app = open_page("library", FIRST, load=800, buses=[4])
    app.text_input(key="save_name").set_value("2030 peak")
    app.text_area(key="save_notes").set_value("Why")
    files = exports(app)
    assert files["case_2030_peak.m"].startswith(b"function mpc = case_2030_peak\n")
    opened = state.library().import_file("x.json", files["2030 peak.json"])
    assert (opened.name, opened.notes, opened.load, opened.buses) == ("2030 peak", "Why", 800, (4,))
