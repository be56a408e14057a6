import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing import InputError, Library, Scenario, load_case
from pricing.library import cache
from pricing.library.cache import study_key

PLAIN = Scenario(load_case("ames5"))


def run_sql(statement):
    with closing(sqlite3.connect(Library().path)) as connection, connection:
        connection.execute(statement)


@pytest.fixture
def traces(monkeypatch):
    calls = []

    def counted(*arguments, **keywords):
        calls.append(arguments)
        return pricing.price_curve(*arguments, **keywords)

    monkeypatch.setattr("pricing.library.library.price_curve", counted)
    return calls


def test_a_curve_is_traced_once_for_each_set_of_prices(traces, monkeypatch):
    fresh, cached = Library().curve(PLAIN), Library().curve(replace(PLAIN, hubs={"H": {2: 1}}))
    assert len(traces) == 1
    pd.testing.assert_frame_equal(cached.events, fresh.events)
    pd.testing.assert_frame_equal(cached.at(910).buses, fresh.at(910).buses)
    assert cached.ends == fresh.ends

    assert Library().curve(replace(PLAIN, ratings={1: 260})).cost(910) < fresh.cost(910)
    assert Library().curve(PLAIN, window=(800, 900)).breakpoints[-1] == 900
    monkeypatch.setattr(cache, "engine_version", lambda: "another")
    Library().curve(PLAIN)
    assert len(traces) == 4


def test_a_curve_is_traced_once_even_if_it_cannot_be_saved(traces):
    Library().path.chmod(0o444)
    library = Library()
    assert library.curve(PLAIN).cost(900) == library.curve(PLAIN).cost(900)
    assert len(traces) == 1


@pytest.mark.parametrize(
    "damage",
    [
        "content = substr(content, 1, 200)",
        "content = zeroblob(length(content))",
        "content = 'text'",
        "content = x''",
        "checksum = 'x'",
    ],
)
def test_a_damaged_entry_is_recomputed_and_mended(damage, traces):
    cost = Library().curve(PLAIN).cost(900)
    run_sql(f"UPDATE cache_entries SET {damage}")
    assert [Library().curve(PLAIN).cost(900) for _ in "12"] == [cost, cost]
    assert len(traces) == 2


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"load": 800, "reference": {2: 1, 3: 3}},
        {"model": "linear-ac"},
        {"model": "ac", "decomposition": "independent"},
    ],
)
def test_cached_prices_equal_fresh_ones(arguments, monkeypatch):
    Library().prices(PLAIN, load=700)
    fresh = Library().prices(PLAIN, **arguments)
    monkeypatch.delattr("pricing.library.library.prices")
    cached = Library().prices(PLAIN, **arguments)
    assert (cached.cost, cached.load) == (fresh.cost, arguments.get("load", 900))
    for table in ("buses", "units", "branches", "constraints", "dc_lines"):
        pd.testing.assert_frame_equal(getattr(cached, table), getattr(fresh, table))
    assert (cached.model, cached.notes) == (fresh.model, fresh.notes)
    assert [each.cost for each in cached.rounds] == [each.cost for each in fresh.rounds]
    for name, table in fresh.details.items():
        pd.testing.assert_frame_equal(cached.details[name], table)


def test_bad_arguments_are_refused_through_the_cache():
    with pytest.raises(InputError, match="model"):
        Library().prices(PLAIN, model="hvdc")


def test_keys_tell_apart_what_prints_alike():
    hours = pd.Series(np.arange(9000.0), pd.date_range("2030-01-01", periods=9000, freq="h"))
    nudged = hours.mask(hours == 4000, 4000 + 1e-9)
    variants = [hours, nudged, hours.shift(freq="h"), hours.tz_localize("UTC"), hours.to_frame(2)]
    variants += [hours.to_frame(3), 900, "900", None, {2: 1}, [(2, 1)]]
    assert len({study_key("s", PLAIN, loads=each) for each in variants}) == len(variants)
    assert study_key("s", PLAIN, load=900) == study_key("s", PLAIN, load=np.float64(900))


def test_the_least_recently_used_key_is_dropped_and_saves_stay():
    library = Library()
    saved, library.cache.capacity = library.search(), 3500
    for key in "abc":
        library.cache.add_rows(key, {"row": "x" * 1000})
    run_sql("UPDATE cache_keys SET used_at = used_at - 3600")
    library.cache.rows("a")
    library.cache.add_rows("d", {"row": "x" * 1000})
    assert [key for key in "abcd" if library.cache.rows(key)] == ["a", "c", "d"]
    assert library.cache.size() == 3006
    library.cache.clear()
    assert (library.cache.size(), library.search()) == (0, saved)


def test_rows_gather_under_one_key_and_a_damaged_one_is_missing():
    Library().cache.add_rows("k", {"branch 1": {"cost": 1.5}, "branch 2": {"cost": 2}})
    Library().cache.add_rows("k", {"unit 1": {"cost": None}})
    run_sql("UPDATE cache_entries SET content = '{\"cost\": 3}' WHERE part = 'branch 2'")
    assert Library().cache.rows("k") == {"branch 1": {"cost": 1.5}, "unit 1": {"cost": None}}
