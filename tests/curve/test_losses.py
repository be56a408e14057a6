"""The model with losses, against a conic relaxation, finite differences and identities."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.grid.lodf import splitting_branches
from pricing.studies.congestion import binding_ranges
from pricing.studies.next_mw import next_mw
from pricing.studies.settlement import settle
from pricing.studies.waterfall import price_waterfall
from tests.support import oracle
from tests.support.random_grids import random_case, random_changes

MODEL = "dc-losses"
# Between them: stepped and quadratic offers, islands, DC lines, phase shifters, interfaces,
# contingencies, and both penalties.
SEEDS = (1, 3, 6, 7, 8, 15, 20, 25)


def with_resistance(case, r):
    return replace(case, branches=replace(case.branches, r=r + 0.0 * case.branches.r))


def two_buses(r, capacity=400.0, rating=0.0, offers=(20.0,)):
    """A unit at bus 1 for each offer, the later ones at bus 2, where the load is 100 MW."""
    bus = [
        [1, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9],
        [2, 1, 100, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9],
    ]
    gen = [[min(at + 1, 2), 0, 0, 99, -99, 1, 100, 1, capacity, 0] for at in range(len(offers))]
    tables = {
        "bus": bus,
        "gen": gen,
        "branch": [[1, 2, r, 0.1, 0, rating, 0, 0, 0, 0, 1, -360, 360]],
        "gencost": [[2, 0, 0, 2, offer, 0] for offer in offers],
    }
    tables = {name: np.array(rows, dtype=float) for name, rows in tables.items()}
    return pricing.Scenario(pricing.load_case(tables | {"version": "2", "baseMVA": 100.0}))


@cache
def traced(name):
    if isinstance(name, str):
        scenario = pricing.Scenario(pricing.load_case(name))
    else:
        case = random_case(name)
        r = np.random.default_rng(name).choice([0, 0.002, 0.03, 0.08], len(case.branches))
        secure = {"contingencies": "all"} if name % 5 == 0 else {}
        scenario = pricing.Scenario(
            with_resistance(case, r), **random_changes(case, name), **secure
        )
    return scenario, pricing.price_curve(scenario, model=MODEL)


def inside(curve, *shares):
    return np.interp(shares, [0, 1], curve.breakpoints[[0, -1]]).tolist()


def test_one_line_against_its_closed_form():
    result = pricing.prices(two_buses(0.05), model=MODEL)
    flow = (1 - np.sqrt(1 - 2 * 0.05)) / 0.05  # per unit, from f = 1 + r f² / 2
    assert result.model == MODEL
    assert result.losses == pytest.approx(100 * 0.05 * flow**2)
    assert result.units.output[1] == pytest.approx(100 + result.losses)
    assert result.buses.lmp[2] == pytest.approx(20 * (1 + 0.05 * flow) / (1 - 0.05 * flow))
    assert result.buses.loss.tolist() == pytest.approx([0, result.buses.lmp[2] - 20])
    assert result.buses.congestion.abs().max() < 1e-9


def test_the_curve_ends_where_a_line_can_deliver_no_more():
    curve = pricing.price_curve(two_buses(0.2, capacity=5000, offers=(1,)), model=MODEL)
    assert curve.breakpoints[-1] == pytest.approx(100 / (2 * 0.2), abs=1e-3)
    assert "no more power can be delivered" in curve.ends[1].reason
    flow = (1 - np.sqrt(1 - 2 * 0.2 * 2.4)) / 0.2
    assert curve.lmp(240)[2] == pytest.approx((1 + 0.2 * flow) / (1 - 0.2 * flow))


def test_losses_turn_a_step_into_a_ramp_with_two_linear_units_marginal():
    curve = pricing.price_curve(two_buses(0.05, offers=(20, 22)), model=MODEL)
    flow = 2 / 42 / 0.05  # where 20 (1 + r f) = 22 (1 − r f)
    assert curve.breakpoints[1] == pytest.approx(100 * (flow - 0.05 * flow**2 / 2))
    assert curve.describe(curve.breakpoints[1]) == "Unit 2 (bus 2) becomes marginal"
    assert curve.breakpoints[1] not in curve.knots
    assert curve.at(200).units.status.tolist() == ["marginal", "marginal"]
    assert curve.at(200).constraints.empty


@pytest.mark.parametrize("name", ["pjm5", "pglib_opf_case118_ieee__api", *SEEDS])
def test_the_curve_and_single_loads_match_the_conic_model(name):
    scenario, curve = traced(name)
    network, (first, second) = scenario.network, inside(curve, 0.37, 0.93)
    lost = np.setdiff1d(network.contingencies, np.flatnonzero(splitting_branches(network)))
    for ours in (curve.at(first), pricing.prices(scenario, second, MODEL)):
        theirs = oracle.solve(network, ours.load, lost[network.live_branches[lost]], losses=True)
        buses = ours.buses
        assert ours.cost == pytest.approx(theirs.cost, rel=1e-6, abs=1e-4)
        assert np.nan_to_num(buses.lmp - theirs.lmp)[buses.unique] == pytest.approx(0, abs=0.01)
        parts = buses.energy + buses.congestion + buses.loss + buses.shortage
        assert parts.tolist() == pytest.approx(buses.lmp.tolist(), nan_ok=True)
        assert settle(curve.solution(ours.load)).sources["Loss surplus"] >= 0


def test_the_random_grids_have_every_feature():
    networks = [traced(seed)[0].network for seed in SEEDS]
    changes = pd.concat(traced(seed)[1].events for seed in SEEDS)
    assert {"sheds", "overloaded", "block full"} <= set(changes.change)
    for words in ("for the loss of", "Interface", "DC line"):
        assert changes.element.str.contains(words).any()
    assert any(len(each.islands) > 1 for each in networks)
    assert any(each.case.branches.shift.any() for each in networks)
    assert any(each.case.units.offers.quadratic.any() for each in networks)


@pytest.mark.parametrize("name", ["pjm5", "pglib_opf_case24_ieee_rts", "pglib_opf_case30_ieee"])
def test_without_resistance_it_is_the_lossless_curve(name):
    scenario = pricing.Scenario(with_resistance(pricing.load_case(name), 0.0))
    ours, lossless = pricing.price_curve(scenario, model=MODEL), pricing.price_curve(scenario)
    assert ours.knots == pytest.approx(lossless.knots, abs=1e-4)
    for load in inside(ours, 0.13, 0.51, 0.97):
        assert ours.lmp(load).tolist() == pytest.approx(lossless.lmp(load).tolist(), abs=1e-6)
        assert ours.cost(load) == pytest.approx(lossless.cost(load))
        assert ours.losses(load) == lossless.losses(load) == 0
    assert any("no losses" in note for note in ours.notes)


def test_prices_and_marginal_emissions_are_finite_differences():
    scenario, curve = traced("pjm5")
    here = curve.at(900)
    for bus in (1, 2, 4):
        less, more = (
            pricing.prices(replace(scenario, fixed_loads={bus: mw}), 900, MODEL)
            for mw in (-0.05, 0.05)
        )
        assert here.buses.lmp[bus] == pytest.approx(10 * (more.cost - less.cost), abs=1e-4)
        emitted = 10 * (more.emissions - less.emissions)
        assert here.buses.marginal_emissions[bus] == pytest.approx(emitted, abs=1e-5)
        moves = next_mw(curve.solution(900), bus)
        assert (moves.cost, moves.whole_mw) == (pytest.approx(here.buses.lmp[bus]), True)
    shares = 10 * (curve.dispatch(900.05) - curve.dispatch(899.95))
    assert curve.shares(900).tolist() == pytest.approx(shares[shares.abs() > 1e-6].tolist())
    assert here.units.output.sum() == pytest.approx(900 + curve.losses(900))


def test_the_reference_moves_the_split_but_no_price():
    scenario, curve = traced("pjm5")
    buses = scenario.case.buses
    moved = replace(scenario.case, buses=replace(buses, is_reference=buses.number == 2))
    there = pricing.prices(pricing.Scenario(moved), 900, MODEL)
    pd.testing.assert_frame_equal(there.buses, curve.at(900, reference=2).buses, atol=1e-7)
    assert there.buses.loss.tolist() != pytest.approx(curve.at(900).buses.loss.tolist())
    for reference in (None, 2, "load"):
        split = curve.at(900, reference=reference).buses.loc[5]
        found = price_waterfall(curve.solution(900), 5, reference)
        parts = found.energy, found.loss, found.limits.part.sum()
        assert parts == pytest.approx((split.energy, split.loss, split.congestion))


def test_the_drawn_line_is_within_a_cent():
    curve = traced("pglib_opf_case118_ieee__api")[1]
    corners, ends = curve.segments.corners, curve.segments.read(lambda part: part.lmp)
    assert len(corners) > len(curve.breakpoints)
    for piece in np.flatnonzero(np.diff(corners) > 1e-3)[::2]:
        middle = curve.lmp(corners[piece : piece + 2].mean()).to_numpy()
        assert middle == pytest.approx(ends[:, piece].mean(axis=0), abs=0.01)


def test_breakpoints_have_events_and_one_load_takes_their_right_side():
    scenario, curve = traced("pjm5")
    assert sorted(set(curve.events.load)) == curve.breakpoints[1:-1].tolist()
    assert set(binding_ranges(curve).from_mw) <= set(curve.breakpoints)
    for load in curve.knots[1:-1]:
        lmp = pricing.prices(scenario, load, MODEL).buses.lmp.tolist()
        assert lmp == pytest.approx(curve.lmp(load).tolist(), abs=1e-5)
        assert lmp != pytest.approx(curve.lmp(load, "left").tolist(), abs=1e-3)
    low, high = curve.critical_loads(300)
    assert (low, high) == tuple(curve.breakpoints[:2])


def test_the_curve_ends_where_the_conic_model_starts_to_waste_power():
    scenario, curve = traced("pglib_opf_case118_ieee__api")
    end = curve.ends[1]
    assert end.load < scenario.case.base_load
    assert "not convex" in curve.describe(end.load)
    before, after = (oracle.solve(scenario.network, end.load + mw, losses=True) for mw in (-5, 5))
    assert before.wasted < 1e-4 < 0.01 < after.wasted
    with pytest.raises(pricing.InputError, match="not convex"):
        curve.lmp(end.load + 5)
    assert "local optimum" in pricing.prices(scenario, end.load + 5, MODEL).notes[0]
    assert "local optimum" not in pricing.prices(scenario, end.load - 5, MODEL).notes[0]
    with pytest.raises(pricing.InfeasibleError, match="With losses"):
        pricing.prices(scenario, model=MODEL)


def test_negative_prices_at_every_load_leave_no_curve():
    with pytest.raises(pricing.InputError, match=r"Branch 1 .* not convex"):
        pricing.price_curve(two_buses(0.05, offers=(-5,)), model=MODEL)


def test_losses_move_both_ends_of_the_feasible_range():
    scenario = replace(two_buses(0.05), unit_limits={1: (100, 400)})
    assert pricing.prices(scenario, 97, MODEL).losses > 3
    with pytest.raises(pricing.InfeasibleError, match="maximum") as error:
        pricing.prices(scenario, 390, MODEL)
    flows = (np.sqrt(1 + 2 * 0.05 * np.array([1, 4])) - 1) / 0.05
    assert error.value.feasible_range == pytest.approx(100 * (flows - 0.05 * flows**2 / 2))


def test_a_window_and_a_copy_give_the_same_prices():
    scenario, curve = traced("pjm5")
    window = pricing.price_curve(scenario, (1000, 1200), model=MODEL)
    assert window.breakpoints[[0, -1]].tolist() == [1000, 1200]
    for other in (window, pickle.loads(pickle.dumps(curve))):
        assert other.lmp(1111).tolist() == pytest.approx(curve.lmp(1111).tolist())
    with pytest.raises(pricing.InfeasibleError, match=r"1,479\.60"):
        pricing.price_curve(scenario, (1480, 1484), model=MODEL)


def test_the_library_keeps_the_two_models_apart(tmp_path):
    (scenario, curve), library = traced("pjm5"), pricing.Library(tmp_path / "scenarios.db")
    for _ in range(2):
        assert library.curve(scenario).losses(900) == 0
        assert library.curve(scenario, model=MODEL).losses(900) == pytest.approx(curve.losses(900))
        assert library.prices(scenario, 900, MODEL).losses == pytest.approx(curve.losses(900))


def test_losses_are_close_to_those_of_the_ac_model():
    scenario, curve = traced("pjm5")
    full = pricing.prices(scenario, 900, "ac")
    assert full.losses == pytest.approx(full.units.output.sum() - 900, abs=1e-3)
    assert curve.losses(900) == pytest.approx(full.losses, rel=0.25)


def test_compare_takes_the_model():
    scenario, curve = traced("pjm5")
    found = pricing.compare(scenario, replace(scenario, ratings={6: 300}), 900, model=MODEL)
    assert found.before.cost == pytest.approx(curve.cost(900))
    assert found.after.model == MODEL


def test_other_axes_and_models_are_refused():
    scenario = traced("pjm5")[0]
    with pytest.raises(pricing.InputError, match="system load only"):
        pricing.price_curve(scenario, along=("rating", 6), model=MODEL)
    with pytest.raises(pricing.InputError, match="'dc' or 'dc-losses'"):
        pricing.price_curve(scenario, model="ac")
