import inspect
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pricing import InputError, Library, Scenario, load_case
from pricing.grid.load import read_case
from tests.support.what_if import EVERY_KEYWORD, HOSTILE_NAME, PJM5_FILE, RELEASED_KEYWORDS

PLAIN = Scenario(load_case("pjm5"))
OUTAGE = Scenario(PLAIN.case, branch_outages=[2])


@pytest.fixture
def library(tmp_path):
    return Library(tmp_path / "a folder é" / "100% #1.db")


def names(entries):
    return [entry.name for entry in entries]


def test_names_are_kept_and_searched_as_typed(library):
    library.save(HOSTILE_NAME, OUTAGE, notes="STRASSE 5%")
    assert Library(library.path).load(HOSTILE_NAME) == OUTAGE
    for text in ("'; --", "straße pjm5", "%"):
        assert names(library.search(text)) == [HOSTILE_NAME]
    assert library.search("_") == []


def test_nothing_takes_a_name_in_use(library):
    library.save("a", PLAIN)
    library.save("b", OUTAGE)
    exported = library.export("a")
    for attempt in (
        lambda: library.save(" a ", OUTAGE),
        lambda: library.rename("b", "a"),
        lambda: library.duplicate("b", "a"),
        lambda: library.import_file("a.json", exported),
    ):
        with pytest.raises(InputError, match="already exists"):
            attempt()
    assert (library.load("a"), library.load("b")) == (PLAIN, OUTAGE)


def test_what_is_replaced_or_deleted_can_be_restored(library):
    library.save("a", PLAIN)
    library.save("a", OUTAGE, replace=True)
    with pytest.raises(InputError, match="already exists"):
        library.restore("a")
    library.delete("a")
    with pytest.raises(InputError, match="in the trash"):
        library.load("a")
    assert library.load(library.restore("a")) == OUTAGE
    (older,) = library.search(trash=True)
    assert library.load(library.restore(older.id, "old")) == PLAIN


def test_renaming_and_copying(library):
    library.save("summer", OUTAGE, "hot")
    assert [library.duplicate("summer") for _ in "12"] == ["summer (copy)", "summer (copy 2)"]
    library.rename("summer", "winter")
    library.set_notes("winter", "cold")
    assert [library.open(name).notes for name in ("winter", "summer (copy)")] == ["cold", "hot"]
    with pytest.raises(InputError, match="Did you mean 'winter'"):
        library.load("wintr")


@pytest.mark.parametrize("name", ["", "  ", "a\nb", "a\0", "\udc80", "x" * 201, None])
def test_a_name_is_one_line_of_text(library, name):
    with pytest.raises(InputError, match="name"):
        library.save(name, PLAIN)


def test_an_upload_outlives_its_file_and_travels_in_an_export(library, tmp_path):
    path = Path(shutil.copy(PJM5_FILE, tmp_path / "mine.m"))
    scenario = Scenario(load_case(path), **EVERY_KEYWORD)
    library.save("mine", scenario, "notes")
    path.unlink()
    elsewhere = Library(tmp_path / "other.db")
    assert elsewhere.import_file("x.json", library.export("mine")).name == "mine"
    assert (elsewhere.load("mine"), elsewhere.open("mine").notes) == (scenario, "notes")


def test_deleted_examples_stay_deleted(library):
    for entry in library.search():
        library.delete(entry.name)
    assert Library(library.path).search() == []


def test_a_stored_version_1_database_opens(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript((Path(__file__).parent / "data/version_1.sql").read_text("utf-8"))
    library = Library(tmp_path / "old.db")
    assert library.load("everything") == Scenario(PLAIN.case, **RELEASED_KEYWORDS)
    assert library.open("everything").notices == ()
    assert library.load(library.restore("deleted")) == OUTAGE
    upload = library.open("upload")
    assert (upload.scenario.case.base_load, upload.notices) == (50, ())
    assert upload.scenario.case == read_case("two.m", upload.scenario.case.file_bytes)


@pytest.mark.parametrize(("version", "view"), [(1, (None, ())), (2, (912.5, (4, 2)))])
def test_a_stored_export_opens_and_is_written_as_it_was(library, version, view):
    content = (Path(__file__).parent / f"data/version_{version}.json").read_bytes()
    library.import_file("x.json", content)
    opened = library.open("everything")
    assert opened.scenario == Scenario(PLAIN.case, **RELEASED_KEYWORDS)
    assert (opened.notes, opened.load, opened.buses) == ("Two\nlines", *view)
    assert library.export("everything") == content


def test_an_entry_is_edited_by_identity_and_only_where_it_changed(library):
    library.save("mine", PLAIN, "old")
    seen = library.search("mine")[0]
    library.set_notes("mine", "theirs")
    library.rename(seen, "ours", notes="old")
    assert library.open("ours").notes == "theirs"

    seen = library.search("ours")[0]
    with pytest.raises(InputError, match="already exists"):
        library.rename(seen, "A line outage", notes="half")
    assert library.search("ours") == [seen]
    library.set_notes("ours", "later")
    with pytest.raises(InputError, match="changed the notes"):
        library.rename(seen, "stale", notes="stale")
    assert library.open("ours").notes == "later"

    library.save("ours", OUTAGE, replace=True)
    for action in (library.open, library.delete, library.duplicate):
        with pytest.raises(InputError, match="deleted or replaced"):
            action(seen)
    with pytest.raises(InputError, match="already exists"):
        library.save("ours", PLAIN, replace=seen)
    assert library.load("ours") == OUTAGE


@pytest.mark.parametrize("odd", [np.array([2.5, 1.5]), pd.NA, 10**400], ids=["array", "NA", "huge"])
def test_an_odd_value_for_any_argument_is_bad_input(library, odd):
    library.save("mine", PLAIN)
    server = "http://localhost"
    calls = {
        Scenario: {"case": PLAIN.case, **dict.fromkeys(EVERY_KEYWORD)},
        PLAIN.link: {"base": server},
        Scenario.from_link: {},
        Library: {},
        library.save: {"name": "new", "scenario": PLAIN, "replace": True},
        library.rename: {"name": "mine", "new_name": "mine"},
        library.set_notes: {"name": "mine", "notes": ""},
        library.duplicate: {"name": "mine"},
        library.restore: {"name": "mine"},
        library.import_file: {"file_name": "x", "content": library.export("mine"), "replace": True},
        library.link: {"scenario": PLAIN, "base": server},
        library.share: {"view": library.open_view(PLAIN.link(server)), "base": server},
        library.view_from_query: {"query": {}, "default": PLAIN},
        **{each: {} for each in (library.load, library.delete, library.export, library.search)},
        **{each: {} for each in (library.open_link, library.view_to_query)},
        **{each: {"scenario": PLAIN} for each in (library.prices, library.screen, library.curve)},
    }
    library.prices(PLAIN), library.curve(PLAIN)  # a cached result must not hide the fault
    for call, good in calls.items():
        for name in inspect.signature(call).parameters:
            is_flag = name in ("replace", "trash", "ranges") and isinstance(odd, int)
            if not is_flag:
                with pytest.raises(InputError):
                    call(**good | {name: odd})
