from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.studies import hubs
from tests.support.priced_curves import inner_loads, random_curves

HUBS = {"West": {1: 1, 5: 3}, "City": {2: 1, 3: 1}, "Only B": {2: 5}}


@pytest.fixture
def scenario():
    return pricing.Scenario(pricing.load_case("pjm5"), hubs=HUBS)


def test_a_hub_is_the_weighted_average_of_its_buses(scenario):
    found = pricing.hub_prices(scenario, pricing.prices(scenario, 900).buses.lmp)
    expected = {"West": (15.8256 + 30) / 4, "City": (23.6798 + 26.6985) / 2, "Only B": 23.6798}
    assert found.to_dict() == pytest.approx(expected, abs=1e-3)


def test_hours_keep_their_index_and_a_missing_hour_has_no_price(scenario):
    hours = pd.date_range("2030-01-01", periods=3, freq="h")
    lmp = pd.DataFrame([[1, 2, 4, 8, 9], [np.nan] * 5, [1, np.nan, 4, 8, 9]], hours, range(1, 6))
    expected = pd.DataFrame(
        {"West": [7, np.nan, 7], "City": [3, np.nan, 4], "Only B": [2, np.nan, np.nan]}, hours
    )
    for labelled in (lmp, lmp.rename(columns=str), lmp.iloc[:, ::-1]):
        found = pricing.hub_prices(scenario, labelled)
        pd.testing.assert_frame_equal(found[list(HUBS)], expected, check_names=False)


def test_a_dead_bus_is_left_out_and_named(scenario):
    hub = {**HUBS, "Mixed": {2: -1, 3: 3}}
    cut_off = replace(scenario, branch_outages=[1, 4], hubs=hub)
    lmp = pricing.prices(cut_off, 900).buses.lmp
    found = pricing.hub_prices(cut_off, lmp)
    assert found["City"] == lmp[3]
    assert found[["Only B", "Mixed"]].isna().all()
    assert hubs.hub_notes(cut_off, ["West", "City", "Only B", 2]) == [
        "City leaves out dead bus 2, which held 50.0% of its weight.",
        "Only B has no price, because of dead bus 2.",
    ]


@pytest.mark.parametrize(
    ("lmp", "words"),
    [
        (pd.Series({1: 10.0, 5: 10.0}), "needs one price for bus 2 and 3"),
        (pd.Series(1.0, [1, 2, 2, 3, 5]), "needs one price for bus 2"),
        (pd.DataFrame({"lmp": [1.0] * 5}), "labelled by bus number"),
        (pd.Series("high", range(1, 6)), "must be numbers"),
        ([1, 2, 3], "not a list"),
    ],
)
def test_prices_that_do_not_fit_are_refused(scenario, lmp, words):
    with pytest.raises(pricing.InputError, match=words):
        pricing.hub_prices(scenario, lmp)


def test_no_hubs_give_an_empty_result(scenario):
    plain = replace(scenario, hubs={})
    assert pricing.hub_prices(plain, pricing.prices(plain).buses.lmp).empty


def test_areas_are_ready_made_and_weighted_by_load():
    scenario = pricing.Scenario(pricing.load_case("case30"), hubs={"Area 2": {1: 1}})
    buses, ready = scenario.case.buses, hubs.regional_hubs(scenario)
    assert list(ready) == ["Area 1", "Area 2", "Area 3"]
    assert sum(ready["Area 3"].values()) == pytest.approx(buses.load[buses.area == 3].sum())
    assert hubs.all_hubs(scenario)["Area 2"] == {1: 1}


def test_a_spread_is_sink_minus_source(scenario):
    spread = hubs.spread_curve(scenario, pricing.price_curve(scenario), 5, "City")
    assert np.interp(900, spread.index, spread) == pytest.approx(15.1892, abs=1e-3)
    assert np.interp(300, spread.index, spread) == pytest.approx(0, abs=1e-9)
    with pytest.raises(pricing.InputError, match="no hub named 'East'"):
        hubs.spread_curve(scenario, pricing.price_curve(scenario), 5, "East")


def test_curves_of_places_pass_through_their_prices_on_random_scenarios():
    for scenario, curve in random_curves():
        numbers = scenario.case.buses.number.tolist()
        hub = {"All": dict.fromkeys(numbers, 1), "Last": {numbers[-1]: 1}}
        scenario, places = replace(scenario, hubs=hub), ["All", numbers[1], "Last"]
        corners = hubs.place_curves(scenario, curve, places)
        for load in inner_loads(curve, 2):
            lmp = curve.lmp(load)
            expected = [lmp.mean(), lmp[numbers[1]], lmp[numbers[-1]]]
            drawn = [np.interp(load, corners.index, corners[place]) for place in places]
            np.testing.assert_allclose(drawn, expected, atol=1e-6)
            np.testing.assert_allclose(
                hubs.prices_at_places(scenario, lmp, places), expected, atol=1e-9
            )
