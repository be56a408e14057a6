"""A pattern's law and its reach, against solves at moved loads."""

import numpy as np
import pandas as pd
import pytest

import pricing
from tests.support.hourly import hours, solve_hour
from tests.support.market import simulate

AMES5, PJM5 = pricing.load_case("ames5"), pricing.load_case("pjm5")


def flags(history):
    tables = (history.dispatch, history.capacities), (history.flows, history.limits)
    return np.hstack(
        [
            table.gt(ends["max"] - 1e-5).astype(int) - table.lt(ends["min"] + 1e-5)
            for table, ends in tables
        ]
    )


def test_the_papers_pattern_s3():
    loads = pd.DataFrame({2: 245.50, 3: 211.64, 4: 170.17}, hours(1))
    pattern = pricing.price_series(pricing.Scenario(AMES5), loads).pattern_at("2025-01-01 00:00")
    assert pattern.unit_flags.tolist() == [1, 0, 0, -1, 0]
    assert pattern.line_flags.tolist() == [1, 0, 0, 0, 0, 0]
    values = pattern.sensitivity @ pattern.loads + pattern.ordinate
    assert values["lmp"].tolist() == pytest.approx(
        [15.124, 29.488, 26.766, 19.282, 15.861], abs=1e-3
    )
    assert values["output"].tolist() == pytest.approx([110, 10.337, 88.312, 0, 418.661], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "load", "buses"),
    [
        ("ames5", 700, None),
        ("ames5", 300, None),
        ("pjm5", 900, None),
        ("pglib_opf_case118_ieee", 4300, [15, 59, 116]),
    ],
)
def test_the_law_holds_as_far_as_the_room_and_no_further(name, load, buses):
    case = pricing.load_case(name)
    pattern = pricing.system_pattern(pricing.Scenario(case), load, buses)
    here = pd.Series(case.buses.load * load / case.base_load, case.buses.number)
    own = [*pattern.unit_flags, *pattern.line_flags]
    movable = np.append(case.units.p_max > case.units.p_min, np.ones(len(case.branches), bool))
    for bus, room in pattern.room.iterrows():
        for way, far, then in ((-1, room.fall, room.then_below), (1, room.rise, room.then_above)):
            loads = pd.DataFrame([here, here])
            loads[bus] += way * (far + np.array([-0.01, 0.01]))
            truth = simulate(case, loads)
            law = pattern.sensitivity @ loads.loc[0, pattern.loads.index] + pattern.ordinate
            for quantity, table in zip(
                ("lmp", "output", "flow"), (truth.lmp, truth.dispatch, truth.flows), strict=True
            ):
                np.testing.assert_allclose(law[quantity], table.loc[0], atol=1e-4)
            same = (flags(truth) == own)[:, movable].all(axis=1)
            if then == "the load reaches zero":
                assert same[0] and far == pytest.approx(here[bus])
            else:
                assert same.tolist() == [True, False], then


def test_the_room_names_what_ends_the_pattern():
    room = pricing.system_pattern(pricing.Scenario(PJM5), 900).room
    assert room.then_above[2] == "Branch 1 (A–B) starts to bind"
    # Sundance, at bus 4, makes 116.08 of its 200 MW and follows the load there one for one.
    assert room.loc[4, ["fall", "rise"]].tolist() == pytest.approx([116.076, 83.924], abs=1e-3)
    assert room.then_above[4] == "Sundance reaches an upper limit"


@pytest.mark.parametrize(
    ("changes", "load"), [({"contingencies": "all"}, 300), ({"shortage_price": 200}, 1500)]
)
def test_the_room_heeds_contingencies_and_shedding(changes, load):
    scenario = pricing.Scenario(PJM5, **changes)
    pattern, network = pricing.system_pattern(scenario, load), scenario.network
    for bus, far in pattern.room.rise.clip(upper=500).items():
        for step, holds in ((far - 0.01, True), (far + 0.1, far == 500)):
            loads = network.bus_loads(load) + step * (PJM5.buses.number == bus)
            law = pattern.sensitivity @ loads[1:4] + pattern.ordinate
            truth = solve_hour(network, loads)
            assert holds == np.allclose(law["output"], truth.output, atol=1e-5)


def test_an_hour_without_prices_has_no_pattern():
    series = pricing.price_series(pricing.Scenario(PJM5), pd.Series([500, np.nan]))
    with pytest.raises(pricing.InputError, match="because no load is given"):
        series.pattern_at(1)
    with pytest.raises(pricing.InputError, match="not one of the 2 hours"):
        series.pattern_at(2)
