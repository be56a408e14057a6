"""Contingency and interface limits against a model that writes out every outaged network."""

import cvxpy as cp
import numpy as np
import pytest

import pricing
from pricing.grid.islands import connected_parts
from pricing.grid.power_flow import PowerFlow
from pricing.model import contingencies
from pricing.model.limits import Loading
from pricing.model.problem import Problem
from tests.support import oracle

IEEE30, IEEE118 = "pglib_opf_case30_ieee", "pglib_opf_case118_ieee"


def scenario_of(name, **changes):
    return pricing.Scenario(pricing.load_case(name), **changes)


def survivable(network):
    """The contingencies that leave the grid in one piece."""
    listed = network.contingencies.tolist()
    return [at for at in listed if connected_parts(network.without(branch=at).case).max() == 0]


def assert_equals_oracle(scenario, loads):
    curve, lost = pricing.price_curve(scenario), survivable(scenario.network)
    for load in loads:
        expected = oracle.solve(scenario.network, load, lost)
        for result in (curve.at(load), pricing.prices(scenario, load)):
            assert result.cost == pytest.approx(expected.cost, rel=1e-8)
            sure = result.buses.unique.to_numpy()
            assert sure.mean() >= 0.8
            np.testing.assert_allclose(result.buses.lmp[sure], expected.lmp[sure], 1e-6, 1e-4)
    return curve


@pytest.mark.parametrize(
    ("name", "changes", "loads"),
    [
        ("pjm5", {"contingencies": "all"}, [470, 730, 900, 1100]),
        ("pjm5", {"contingencies": [3], "overload_price": 20}, [900, 1400]),
        ("ames5", {"contingencies": "all", "overload_price": 50}, [500, 900]),
        (IEEE30, {"contingencies": "all"}, [170]),
        (IEEE30, {"contingencies": "all", "overload_price": 500}, [283.4]),
    ],
)
def test_secure_prices(name, changes, loads):
    curve = assert_equals_oracle(scenario_of(name, **changes), loads)
    assert curve.at(loads[-1]).constraints.contingency.notna().any()


def solve_by_shift_factors(network, lost):
    """Cost and prices at base load, with the intact network and every outaged one inverted apart.

    The oracle's angles take half a minute on 177 networks. This form needs a plain grid: every
    branch in service and rated, no phase shifter or shunt, linear offers and an overload price.
    """
    units, branches, load = network.case.units, network.case.branches, network.case.buses.load
    count, each_bus = len(branches), np.eye(len(load))
    incidence = (each_bus[branches.from_bus] - each_bus[branches.to_bus])[:, 1:]

    def shift_factors(out):
        to_flows = incidence * ((np.arange(count) != out) / (branches.x * branches.tap))[:, None]
        return np.pad(to_flows @ np.linalg.inv(incidence.T @ to_flows), [(0, 0), (1, 0)])

    # Overloads are paid by branch: once for its own limit, and once for its worst loss.
    rows, payers = [shift_factors(None)], [np.arange(count)]
    for after in map(shift_factors, lost):
        affected = np.flatnonzero(np.abs(after - rows[0]).max(axis=1) > 1e-9)
        rows, payers = [*rows, after[affected]], [*payers, count + affected]
    factors, payer = np.vstack([*rows, -np.vstack(rows)]), np.tile(np.concatenate(payers), 2)
    room = np.append(branches.rating, branches.emergency_rating)[payer] + factors @ load
    by_unit = factors[:, units.bus]
    reachable = np.maximum(by_unit * units.p_min, by_unit * units.p_max).sum(axis=1) >= room

    output = cp.Variable(len(units), bounds=[units.p_min, units.p_max])
    over = cp.Variable(2 * count, nonneg=True)
    balance = load.sum() - cp.sum(output) == 0
    limits = by_unit[reachable] @ output - over[payer[reachable]] <= room[reachable]
    cost = units.offers.linear @ output + network.overload_price * cp.sum(over)
    least = cp.Problem(cp.Minimize(cost), [balance, limits]).solve(cp.HIGHS, presolve="off")
    return least, balance.dual_value - limits.dual_value @ factors[reachable]


def test_secure_prices_on_118_buses():
    scenario = scenario_of(IEEE118, contingencies="all", overload_price=500)
    cost, lmp = solve_by_shift_factors(scenario.network, survivable(scenario.network))
    for result in (pricing.price_curve(scenario).at(4242), pricing.prices(scenario)):
        assert result.cost == pytest.approx(cost, rel=1e-8)
        sure = result.buses.unique.to_numpy()
        assert sure.sum() > 110
        np.testing.assert_allclose(result.buses.lmp[sure], lmp[sure], atol=1e-4)


def test_the_secure_range_ends_where_the_oracle_does():
    scenario = scenario_of("pjm5", contingencies="all")
    end, lost = pricing.price_curve(scenario).ends[1], survivable(scenario.network)
    assert oracle.solve(scenario.network, end.load - 0.01, lost)
    assert oracle.solve(scenario.network, end.load + 0.01, lost) is None
    assert "for the loss of" in end.reason


def test_no_secure_dispatch_is_infeasible():
    with pytest.raises(pricing.InfeasibleError, match="for the loss of"):
        pricing.prices(scenario_of(IEEE118, contingencies="all"))


@pytest.mark.parametrize(
    ("name", "interfaces", "changes", "load"),
    [
        ("pjm5", {"out of A": ({1: 1, 2: 1}, None, 450)}, {}, 900),
        ("pjm5", {"out of E": ({3: 1, 6: 1}, -400, 400)}, {"overload_price": 3}, 900),
        ("ames5", {"nomogram": ({1: 1, 6: -0.6}, None, 300)}, {}, 900),
        ("pjm5", {"nomogram": ({1: 1, 2: 0.7}, 0, 260)}, {"contingencies": "all"}, 700),
        (IEEE30, {"west": ({1: 1, 2: 0.5}, None, 165)}, {}, 270),
    ],
)
def test_interfaces_and_nomograms(name, interfaces, changes, load):
    scenario = scenario_of(name, interfaces=interfaces, **changes)
    result = assert_equals_oracle(scenario, [load]).at(load)
    ((label, (weights, *_)),) = interfaces.items()
    row = result.constraints.set_index("name").loc[f"Interface {label}"]
    assert row.flow == pytest.approx(sum(w * result.branches.flow[b] for b, w in weights.items()))
    assert row.direction * row.flow == pytest.approx(row.limit + row.overload)


def test_the_congestion_table_names_the_pair_and_its_flow_after_the_loss():
    scenario = scenario_of("pjm5", contingencies=[3])
    result = pricing.prices(scenario)
    row = result.constraints.set_index("name").loc["Branch 6 (D–E) for the loss of Branch 3 (A–E)"]
    assert (row.branch, row.contingency, row.direction, row.limit) == (6, 3, -1, 240)
    # Without A–E, all of Brighton's output leaves by D–E.
    assert row.flow == pytest.approx(-240) == -result.units.output[5]


def test_contingencies_that_split_the_grid_are_listed_as_left_out():
    scenario = scenario_of(IEEE30, contingencies="all", overload_price=500)
    note = (
        "Contingencies left out because they split the grid: "
        "Branch 13 (9–11), Branch 16 (12–13) and Branch 34 (25–26)."
    )
    assert note in pricing.prices(scenario).notes
    assert note in pricing.price_curve(scenario).notes


@pytest.mark.parametrize("kept", [2, 48, 1000])
def test_the_search_finds_every_branchs_worst_loss_however_few_factors_it_keeps(kept, monkeypatch):
    monkeypatch.setattr(contingencies, "_KEPT", kept)
    monkeypatch.setattr(contingencies, "_ROW_CACHE_BYTES", 10_000)
    network = scenario_of(IEEE118, contingencies="all").network
    problem, lost = Problem(network), survivable(network)
    injections = np.random.default_rng(1).normal(0, 40, (4, 118)) * [[0.01], [1], [2], [5]]
    after = np.abs([PowerFlow(network.without(branch=at)).flows(injections) for at in lost])

    for point, flows in enumerate(problem.flow.flows(injections)):
        # Where no loss makes a flow worse, the branch's own limit is the one that counts.
        worst, rating = after[:, point].max(axis=0), network.case.branches.emergency_rating
        broken = np.flatnonzero(worst > np.maximum(rating, np.abs(flows) + 1e-6))
        found = problem.limits.select(problem.limits.near(Loading(flows[None], None, None, 0, 0)))
        loading = np.zeros(len(flows))
        np.maximum.at(loading, found.branch, found.loading(flows))
        np.testing.assert_allclose(loading[broken], worst[broken], atol=1e-6)
        assert (found.loading(flows) > found.bound).all()
    assert len(broken) > 50


def test_losses_with_no_effect_give_one_limit_between_them():
    # A spur whose emergency rating is the lower one: every loss elsewhere leaves it as it is.
    tables = {
        "version": "2",
        "baseMVA": 100.0,
        "bus": [[n, 1, 30, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9] for n in (1, 2, 3, 4)],
        "gen": [[n, 0, 0, 9, -9, 1, 100, 1, 200, 0] for n in (1, 4)],
        "branch": [
            [first, second, 0, 0.1, 0, 500, 0, emergency, 0, 0, 1, -360, 360]
            for first, second, emergency in [(1, 2, 0), (2, 3, 0), (3, 1, 0), (3, 4, 20)]
        ],
        "gencost": [[2, 0, 0, 2, price, 0] for price in (10, 40)],
    }
    case = pricing.load_case({name: np.array(value) for name, value in tables.items()})
    result = assert_equals_oracle(pricing.Scenario(case, contingencies="all"), [120]).at(120)
    assert result.constraints[["branch", "limit"]].to_numpy().tolist() == [[4, 20]]
