import json
from dataclasses import replace

import pytest

from pricing import InputError, Scenario, load_case
from pricing.grid.load import read_case
from pricing.scenarios.document import from_json, price_key, to_export, to_json
from tests.support.what_if import EVERY_KEYWORD, PJM5_FILE

PJM5 = load_case("pjm5")
UPLOAD = read_case("mine.m", PJM5_FILE.read_bytes())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_export_carries_everything_and_its_case(encoding):
    scenario = Scenario(UPLOAD, **EVERY_KEYWORD)
    opened = from_json(Scenario, to_export(scenario, "Été", "Two\nlines").decode().encode(encoding))
    assert (opened.scenario, opened.name, opened.notes) == (scenario, "Été", "Two\nlines")
    assert to_json(opened.scenario) == to_json(scenario)


def test_the_price_key_follows_exactly_what_moves_prices():
    plain = Scenario(PJM5)
    assert (
        price_key(Scenario(UPLOAD)) == price_key(plain) != price_key(Scenario(load_case("ames5")))
    )
    everything = Scenario(PJM5, **EVERY_KEYWORD)
    for keyword in EVERY_KEYWORD:
        added = {"new_units": [(1, 1, 1)], "new_branches": [(1, 2, 1, 1)]}
        other = replace(everything, **{keyword: added.get(keyword)})
        same = [price_key(other, model) == price_key(everything, model) for model in ("dc", "ac")]
        idle_in_dc = keyword in ("hubs", "voltage_band", "reactive_cost")
        assert same == [idle_in_dc, keyword == "hubs"], keyword


def test_a_case_edited_in_memory_is_not_passed_off_as_its_source():
    for case in (PJM5, UPLOAD):
        with pytest.raises(InputError, match="in memory"):
            to_json(Scenario(replace(case, base_mva=50.0)))


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"version": 3}, "newer version"),
        ({"version": "1"}, "format version"),
        ({"format": "other"}, "not an LMP Atlas scenario"),
        ({"case": "pjm5"}, "damaged"),
        ({"case": {"catalogue": str(PJM5_FILE)}}, "catalogue has no case"),
        ({"case": {"file": str(PJM5_FILE), "sha256": "0"}}, "case pjm5.m, which is not here"),
        ({"case": {"file": "a.m", "sha256": "0", "base64": "AAAA"}}, "damaged"),
        ({"changes": {"rating": {"1": 5}}}, "'rating'"),
        ({"ratings": {"1": 5}}, "'ratings'"),
        ({"changes": {"loads": {"9": 5}}}, "no bus 9"),
        ({"changes": {"loads": {"2": float("nan")}}}, "NaN"),
    ],
)
def test_a_bad_document_names_its_cause(edit, cause):
    with pytest.raises(InputError, match=cause):
        from_json(Scenario, json.dumps(json.loads(to_json(Scenario(PJM5))) | edit))


@pytest.mark.parametrize(
    "content", [b"", b"\xff\x00\x80", b"[" * 100_000, b'{"a":1,"a":2}', b"9" * 5000]
)
def test_other_files_are_refused(content):
    with pytest.raises(InputError):
        from_json(Scenario, content)


def test_a_file_of_empty_lists_is_refused_by_its_count():
    with pytest.raises(InputError, match="limit of 500,000 values"):
        from_json(Scenario, b"[" + b"[]," * 600_000)
