import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import InputError, Scenario, load_case
from pricing.scenarios import urls
from pricing.scenarios.definition import KEYWORDS
from pricing.scenarios.document import to_json
from pricing.scenarios.links import View, view_from_link, view_from_query, view_to_link
from tests.support.what_if import EVERY_KEYWORD, HOSTILE_NAME, RELEASED_KEYWORDS, changes

BASE = "http://localhost:8501"
PJM5 = load_case("pjm5")
SCENARIO = Scenario(PJM5, **EVERY_KEYWORD)
LINK = SCENARIO.link(BASE, page="maps", load=912.5, buses=[4, 2])


def link_to(document):
    return f"{BASE}/?s={urls.pack(json.dumps(document))}"


def test_a_link_restores_the_view():
    assert LINK.startswith(f"{BASE}/maps?")
    assert view_from_link(LINK) == View(SCENARIO, page="maps", load=912.5, buses=(4, 2))
    view = View(
        SCENARIO, Scenario(load_case("ames5")), "compare", 0.1 + 0.2, (), {"a": HOSTILE_NAME}
    )
    assert view_from_link(view_to_link(view, "https://example.org/atlas/")) == view


def test_a_version_1_link_still_opens():
    link = (
        "http://localhost:8501/maps?load=912.5&buses=4,2&s=1.492.eNpVUdtuozAQ_Zd5NsjYdcny3i_oI0Vo"
        "4pjEK2IjY7Irofz7zph21T4ZzvhcfGaHKaY7Zuhgvi8V5hnXarUuYPIRBDxcWn0M0DUCLK4Oup3OjHO8bvQDy--7"
        "oWsXf3Uri7woc5Jao5rOr61pW3gS74aBxkxdMGVv_YK5iO6girKGTtZ0vkCniHBOGOxtjFvGwuvVIGALPn-DGoLm"
        "iJf1U0UZWRviTv6vu4z_J6RcKUl4cH9GlmBur0QjpVCqNsNwjA7Lotw3QgtZSy3CNs_Dl_Xs74W9wyvbS3GSA-km"
        "ekq4FryBjhkCWnqUYdM4TdTfZ8JKl4eSO3ufBtFr-tB6YJnbdj401I9WuI33j03KyV54QAU1T640BrZ1wfqjDdFS"
        "Th-ySxPao-s35I30JVdTQlWlopLRyJJ-vcXEjY5L8pb2SbVIik1b5wa_UMPgI87l5hkDRell_cuIppaGfJNDm_3D"
        "jTay5X7sU1LS5z-7TLh8.e9118e15"
    )
    released = Scenario(PJM5, **RELEASED_KEYWORDS)
    assert view_from_link(link) == View(released, page="maps", load=912.5, buses=(4, 2))
    assert released.link(link.partition("/maps")[0], "maps", 912.5, [4, 2]) == link


@settings(max_examples=30)
@given(changes())
def test_any_scenario_survives_its_link(edits):
    scenario = Scenario(PJM5, **edits)
    assert Scenario.from_link(scenario.link(BASE)) == scenario


@pytest.mark.parametrize(
    ("page", "path"),
    [
        (None, "/"),
        ("Price curve", "/"),
        ("price_curve", "/"),
        ("/Maps", "/maps"),
        ("outage", "/outages"),
    ],
)
def test_pages_may_be_spelled_loosely(page, path):
    assert Scenario(PJM5).link("localhost:8501/", page=page).startswith(f"{BASE}{path}?s=")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"page": "nowhere"}, "no page"),
        ({"buses": [9]}, "no bus 9"),
        ({"load": float("nan")}, "NaN"),
        ({"base": "ftp://x"}, "server's address"),
    ],
)
def test_a_bad_request_for_a_link_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        SCENARIO.link(**{"base": BASE, **arguments})


def test_a_link_survives_mail():
    mailed = f" <{LINK[:70]}\r\n{LINK[70:]}>.".replace("&", "&amp;")
    assert view_from_link(mailed) == view_from_link(LINK)


def test_a_link_cut_anywhere_is_called_truncated():
    for end in range(len(LINK)):
        with pytest.raises(InputError, match="truncated"):
            Scenario.from_link(LINK[:end])


def test_a_changed_or_missing_character_is_called_altered():
    for at in range(LINK.index("&s=") + 5, len(LINK) - 9):
        for other in ("B" if LINK[at] == "A" else "A", ""):
            with pytest.raises(InputError, match="altered"):
                Scenario.from_link(LINK[:at] + other + LINK[at + 1 :])


def test_a_newer_link_asks_for_an_upgrade():
    newer_document = link_to(json.loads(to_json(SCENARIO)) | {"version": 3})
    for link in (LINK.replace("&s=1.", "&s=2."), newer_document):
        with pytest.raises(InputError, match="newer version"):
            Scenario.from_link(link)


def test_a_link_cannot_unpack_without_bound():
    with pytest.raises(InputError, match="limit of 1 MB"):
        Scenario.from_link(link_to(" " * 5_000_000))


def test_a_changed_catalogue_case_gives_a_notice():
    document = json.loads(to_json(SCENARIO))
    document["case"]["digest"] = "0" * 16
    with pytest.warns(UserWarning, match="pjm5 have changed"):
        assert Scenario.from_link(link_to(document)) == SCENARIO


def test_a_bad_load_or_bus_is_left_out_with_a_notice():
    view = view_from_query({"load": "nan", "buses": "2,99,x"}, default=SCENARIO)
    assert (view.scenario, view.load, view.buses) == (SCENARIO, None, (2,))
    assert "'nan'" in view.notices[0]
    assert "99 and x" in view.notices[1]


_keys = st.sampled_from(["1", "2", "-1", "x", "catalogue", "file", "sha256", "base64", "digest"])
_json = st.recursive(
    st.none()
    | st.integers()
    | st.integers(0, 6)
    | st.floats()
    | st.sampled_from(["all", "pjm5", "\ud800"]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(_keys, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=200)
@given(st.sampled_from([*KEYWORDS, "case"]), _json)
def test_a_well_sealed_link_with_any_contents_opens_or_is_refused(keyword, value):
    document = json.loads(to_json(Scenario(PJM5)))
    (document if keyword == "case" else document["changes"])[keyword] = value
    with suppress(InputError):
        scenario = view_from_link(link_to(document)).scenario
        assert scenario.network.participation.sum() == pytest.approx(1)
        assert Scenario.from_link(scenario.link(BASE)) == scenario


@settings(max_examples=200)
@given(st.integers(0, len(LINK)), st.integers(0, 20), st.text(max_size=8))
def test_a_mangled_link_never_gives_another_scenario(at, length, text):
    with suppress(InputError):
        assert view_from_link(LINK[:at] + text + LINK[at + length :]).scenario == SCENARIO


@pytest.mark.parametrize("preset", ["load", "area"])
def test_a_few_changed_weights_on_a_large_grid_travel_whole(preset):
    case = load_case("pglib_opf_case2869_pegase")
    loads = dict(zip(case.buses.number.tolist(), case.buses.load.tolist(), strict=True))
    first, second, third = [bus for bus, load in loads.items() if load > 0][:3]
    loads[third] = 12.5
    weights = {bus: load for bus, load in loads.items() if (load > 0 if preset == "area" else load)}
    del weights[second]
    scenario = Scenario(case, loads={third: 12.5}, participation=weights | {first: 7})
    link = scenario.link(BASE)
    assert len(link) < 400
    assert Scenario.from_link(link) == scenario


@pytest.mark.parametrize(
    "preset", [{"like": []}, {"like": "area", "in": [[]]}, {"like": "load", "except": 3}]
)
def test_a_damaged_preset_is_refused(preset):
    document = json.loads(to_json(Scenario(PJM5))) | {"changes": {"participation": preset}}
    with pytest.raises(InputError, match="preset"):
        Scenario.from_link(link_to(document))


def test_a_short_link_cannot_hold_endless_new_branches():
    document = json.loads(to_json(Scenario(PJM5)))
    document["changes"]["new_branches"] = [[1, 2, 1, 1]] * 60_000
    with pytest.raises(InputError, match="limit of 5,000"):
        Scenario.from_link(link_to(document))


def test_a_link_carries_the_axis():
    link = SCENARIO.link("localhost", along=("unit_size", "Wind"))
    assert view_from_link(link).options == {"along": "unit-size:6"}
    assert "along" not in SCENARIO.link("localhost", along="load")
    with pytest.raises(InputError, match="no branch 8"):
        SCENARIO.link("localhost", along=("rating", 8))
