import numpy as np
import pandas as pd
import pytest

from pricing import InputError, Library, Scenario, load_case
from pricing.grid.load import read_case
from pricing.library import database
from pricing.scenarios.links import View
from tests.support.what_if import PJM5_FILE

BASE = "http://localhost:8501"
PLAIN = Scenario(load_case("pjm5"))
UPLOADED = Scenario(read_case("mine.m", PJM5_FILE.read_bytes()), unit_outages=[1])
_weights = np.random.default_rng(0).random(1000)
LONG = Scenario(PLAIN.case, hubs={f"h{n}": {2: weight} for n, weight in enumerate(_weights)})


def test_a_short_link_opens_on_another_install(tmp_path):
    shared = Library().share(View(PLAIN), BASE)
    assert (shared.url, shared.by_hash) == (PLAIN.link(BASE), False)
    assert Library(tmp_path / "other.db").open_link(shared.url) == PLAIN


@pytest.mark.parametrize(("scenario", "why"), [(UPLOADED, "mine.m"), (LONG, "too long")])
def test_uploads_and_long_scenarios_travel_by_hash(scenario, why, tmp_path):
    with pytest.raises(InputError, match=r"Library\.link"):
        scenario.link(BASE)
    link = Library().link(PLAIN, BASE, other=scenario, load=800)
    assert len(link) < 1000
    view = Library().open_view(link)
    assert view == View(PLAIN, scenario, "compare", 800)
    assert Library().view_from_query(Library().view_to_query(view), "compare") == view
    shared = Library().share(view, BASE)
    assert shared.by_hash
    assert why in shared.explanation
    for opener in (Scenario.from_link, Library(tmp_path / "other.db").open_link):
        with pytest.raises(InputError, match=r"not here.*exported file"):
            opener(link)


def test_any_file_is_kept_by_the_hash_of_its_bytes():
    file_hash = Library().files.put("loads.csv", b"abc")
    assert file_hash.startswith("ba7816bf8f01cfea")
    assert Library().files.get(file_hash) == ("loads.csv", b"abc")
    with pytest.raises(InputError, match="Upload it again"):
        Library().files.get("../loads.csv")


def test_the_database_is_named_or_in_the_checkout_or_in_the_users_folder(tmp_path, monkeypatch):
    assert database.default_path() == tmp_path / "default.db"
    monkeypatch.delenv("LMP_ATLAS_DB")
    monkeypatch.setattr(database, "__file__", str(tmp_path / "pricing/library/database.py"))
    assert database.default_path().parent.name == "lmp-atlas"
    (tmp_path / "pyproject.toml").touch()
    (tmp_path / "app.py").touch()
    assert database.default_path() == tmp_path / "scenarios.db"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Library(PLAIN), "path of a file"),
        (lambda: Library().link(PLAIN.case, BASE), "Only a Scenario"),
        (lambda: Library().search(None), "must be text"),
        (lambda: Library().import_file("summer", PJM5_FILE), "read_bytes"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_reference_weights_may_be_a_series_but_not_a_list():
    for weights, energy in (({4: 1, 5: 1}, 22.5), ({4: 1, 5: 4}, 15)):
        found = Library().prices(PLAIN, reference=pd.Series(weights))
        assert found.buses.energy.tolist() == pytest.approx([energy] * 5)
    with pytest.raises(InputError, match="no bus"):
        Library().prices(PLAIN, reference=[4, 5])


@pytest.mark.parametrize("along", ["load", ("rating", 6)])
def test_a_cached_curve_has_the_same_price_steps_and_band(along):
    traced, stored = (Library().curve(PLAIN, along=along) for _ in range(2))
    assert stored is not traced
    assert len(traced.knots) > 2
    np.testing.assert_array_equal(stored.knots, traced.knots)
    np.testing.assert_equal(vars(stored.segments.summary), vars(traced.segments.summary))
