import copy
import pickle
from dataclasses import FrozenInstanceError, replace
from math import inf, nan

import numpy as np
import pandas as pd
import pytest

from pricing import InputError, Scenario, load_case
from pricing.scenarios.definition import KEYWORDS
from tests.support.what_if import EVERY_KEYWORD

PJM5 = load_case("pjm5")


def test_it_is_a_frozen_value():
    assert set(EVERY_KEYWORD) == set(KEYWORDS)
    given = copy.deepcopy(EVERY_KEYWORD)
    scenario = Scenario(PJM5, **given)
    given["hubs"]["12"][2] = 99
    assert scenario.hubs["12"] == {2: 1, 3: 2}
    copies = [replace(scenario), pickle.loads(pickle.dumps(scenario)), copy.deepcopy(scenario)]
    assert {scenario, *copies} == {Scenario(PJM5, **EVERY_KEYWORD)}
    assert replace(scenario, ratings=scenario.ratings | {7: 151}) != scenario
    with pytest.raises(FrozenInstanceError):
        scenario.loads = {}
    with pytest.raises(TypeError, match="replace"):
        scenario.hubs["12"][2] = 5


def test_order_and_container_types_do_not_matter():
    plain = Scenario(PJM5, loads={2: 1, 3: 2}, branch_outages=[1, 2], new_units=[(2, 50, 9)])
    assert plain == Scenario(
        PJM5,
        loads=pd.Series({3: np.float32(2), 2: 1}),
        branch_outages=np.array([2, 1, 2]),
        new_units=np.array([[2.0, 50, 9]]),
        hubs=None,
    )
    assert type(next(iter(Scenario(PJM5, loads={np.int64(2): 1}).loads))) is int


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"participation": {9: 1}}, "no bus 9"),
        ({"participation": {2: 1, 3: -1}}, "sum to zero"),
        ({"participation": {}}, "sum to zero"),
        ({"participation": {2: nan}}, "bus 2 is NaN"),
        ({"participation": [2, 3]}, "must be a mapping"),
        ({"participation": pd.Series([1, 2], [2, 2])}, "Bus 2 appears twice"),
        ({"branch_outages": [0]}, "no branch 0"),
        ({"branch_outages": [7]}, "no branch 7.*1 to 6"),
        ({"branch_outages": 2}, "must be a list"),
        ({"branch_outages": "12"}, "must be a list"),
        ({"branch_outages": [1.5]}, "whole number"),
        ({"branch_outages": np.array([True, False])}, "must be a number"),
        ({"unit_outages": [-1]}, "no unit -1"),
        ({"loads": {2: inf}}, "finite"),
        ({"loads": {2: 10**400}}, "finite"),
        ({"loads": {2: pd.NA}}, "must be a number"),
        ({"fixed_loads": {2: "100"}}, "must be a number"),
        ({"new_units": [(2, 100)]}, r"\(bus, MW, price\)"),
        ({"new_units": [(2, -1, 5)]}, "cannot be negative"),
        ({"new_branches": [(2, 2, 0.1, 9)]}, "to itself"),
        ({"new_branches": [(1, 2, 0, 9)]}, "reactance.*zero"),
        ({"unit_limits": {1: (50, 40)}}, "unit 1 are the wrong way round"),
        ({"ratings": {1: 0}}, "no limit give inf.*outage"),
        ({"offers": {1: [(10, 20), (10, 15)]}}, "falls from 20 to 15"),
        ({"offers": {1: []}}, "no MW"),
        ({"offers": {1: (10, 20)}}, r"block 1.*\(MW, price\)"),
        ({"offers": {1: [(10, 5)]}, "unit_limits": {1: (20, 30)}}, "below its minimum"),
        ({"hubs": {"West": {1: 0}}}, "hub 'West' sum to zero"),
        ({"hubs": {" ": {1: 1}}}, "hub name"),
        ({"contingencies": "every"}, "'all'"),
        ({"interfaces": {"I": ({1: 1}, 5, -5)}}, "wrong way round"),
        ({"interfaces": {"I": ({1: 1}, inf, inf)}}, "minimum of interface 'I'"),
        ({"interfaces": {"I": ({}, 0, 5)}}, "empty"),
        ({"shortage_price": 0}, "above zero"),
        ({"overload_price": nan}, "NaN"),
        ({"voltage_band": (1.05, 0.95)}, "voltage band are the wrong way round"),
        ({"voltage_band": (95, 105)}, "per unit"),
        ({"reactive_cost": "like-active"}, "all zero"),
        ({"reactive_cost": {1: -1}}, "cannot be negative"),
    ],
)
def test_bad_input_names_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(PJM5, **given)


def test_a_name_is_not_a_case():
    with pytest.raises(InputError, match="load_case"):
        Scenario("pjm5")
