"""Both models against MATPOWER's answers, PYPOWER's, and the five-bus table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pypower.api import ppoption, runopf

import pricing
from pricing.ac import MODELS, ac_prices, linear, solve_ac, split_prices
from pricing.ac.check import imbalance
from pricing.ac.linear_round import solve_round
from pricing.ac.problem import build_problem
from tests.support.ac_cases import network_of, offer, ring_tables, unit
from tests.support.shared import read_reference, shared_files


def by_bus(values):
    return pd.Series({int(number): value for number, value in values.items()})


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("path", shared_files("reference/ac/*.json"))
def test_matpowers_answers(path, model):
    source, points = read_reference(path)
    case = pricing.load_case(source)
    reactive_cost = "like-active" if path.stem.endswith("_reactive") else None
    for point in points:
        network = network_of(case, voltage_band=point["voltage_band"], reactive_cost=reactive_cost)
        result = split_prices(network, solve_ac(network, point["load_mw"], model), rounds=False)
        active, reactive = by_bus(point["lam_p"]), by_bus(point["lam_q"])
        buses = result.buses.loc[active.index]
        assert result.model == model
        assert result.cost == pytest.approx(point["cost"], rel=1e-7)
        assert_allclose(buses.vm, by_bus(point["vm"]), atol=1e-4 if model == "ac" else 1e-3)
        if model == "ac":
            assert_allclose(buses.lmp, active, rtol=0, atol=1e-3)
            assert_allclose(buses.rlmp, reactive, rtol=0, atol=1e-3)
        else:
            assert ((buses.lmp - active) / active).abs().mean() < 1e-4
            assert (buses.rlmp - reactive).abs().sum() < 5e-3 * reactive.abs().sum()


@pytest.mark.parametrize(
    "changes",
    [{}, {"gen": [unit(30, 0, (-20, 0), p_min=-60)], "gencost": [offer(72, 0.2)]}],
    ids=["plain", "price-responsive load"],
)
def test_pypowers_answers(changes):
    options = ppoption(VERBOSE=0, OUT_ALL=0, PDIPM_COSTTOL=1e-10, PDIPM_GRADTOL=1e-10)
    expected = runopf(ring_tables(**changes), options)
    assert expected["success"]
    network = network_of(pricing.load_case(ring_tables(**changes)))
    for model in MODELS:
        result = ac_prices(network, 300, model)
        assert result.cost == pytest.approx(expected["f"], abs=0.01)
        assert_allclose(result.buses[["vm", "va"]], expected["bus"][:, 7:9], atol=1e-3)
        assert_allclose(result.buses[["lmp", "rlmp"]], expected["bus"][:, 13:15], atol=2e-3)
        assert_allclose(
            result.units[["output", "reactive_output"]], expected["gen"][:, 1:3], atol=0.02
        )
        branches = expected["branch"]
        assert_allclose(result.branches[["flow", "reactive_flow"]], branches[:, 13:15], atol=0.02)
        assert_allclose(result.branches.shadow_price, branches[:, 17:19].sum(axis=1), atol=5e-3)


FIVE_BUS = pd.DataFrame(
    [
        [16.9351, -0.3907, -22.3863, -0.0001, 0.3570, -0.0621, 0.4221, -0.0030],
        [26.5499, 0.0805, -13.2400, -0.0027, 0.3674, -0.1414, 0.5278, -0.0189],
        [30, 0.0476, -9.7566, -0.0030, 0.1051, -0.2498, 0.3794, -0.0245],
        [39.7121, 0, 0, 0, 0, 0, 0, 0],
        [10, -0.4921, -29.2202, 0.0002, 0, 0, 0, 0],
    ],
    columns=[
        *("lmp", "loss", "congestion", "voltage"),
        *("rlmp", "rlmp_loss", "rlmp_congestion", "rlmp_voltage"),
    ],
)


@pytest.mark.parametrize("model", MODELS)
def test_five_bus_table(model):
    result = ac_prices(network_of("pglib_opf_case5_pjm"), 1000, model)
    buses, units = result.buses, result.units
    assert result.cost == pytest.approx(17551.89, abs=0.01)
    assert_allclose(buses[FIVE_BUS.columns], FIVE_BUS, atol=1e-3)
    assert_allclose(buses.delivery_factor, [0.9902, 1.0020, 1.0012, 1, 0.9876], atol=1e-4)
    assert_allclose(buses.loss_factor, -buses.loss / buses.energy, atol=1e-5)
    assert_allclose(buses.reactive_loss_factor, -buses.rlmp_loss / buses.energy, atol=1e-5)
    assert buses.index[buses.holds_voltage].tolist() == [4, 5]
    assert buses.voltage_limit.tolist() == ["", "", "maximum", "", ""]
    assert_allclose(units.output, [40, 170, 324.50, 0, 470.69], atol=0.01)
    assert units.status.tolist() == ["maximum", "maximum", "marginal", "minimum", "marginal"]
    assert units.reactive_limit.tolist() == ["maximum"] * 3 + [""] * 2
    (limit,) = result.constraints.itertuples()
    assert (limit.branch, limit.direction, limit.side) == (6, -1, "from 5 to 4")
    assert limit.flow == pytest.approx(-240, abs=1e-3)
    assert result.branches.loss.sum() == pytest.approx(units.output.sum() - 1000, abs=1e-3)


def test_first_round_is_the_lossless_model():
    result = ac_prices(network_of("pglib_opf_case5_pjm"), 1000, "linear-ac")
    lossless = result.rounds[0]
    assert lossless.cost == pytest.approx(17479.91, abs=0.01)
    assert_allclose(lossless.buses.lmp, [16.9774, 26.3845, 30, 39.9427, 10], atol=1e-3)
    assert_allclose(lossless.buses[["loss", "loss_factor", "fictitious_demand"]], 0, atol=1e-5)
    assert lossless.units.output.sum() == pytest.approx(1000)
    assert all("not the answer" in each.notes[0] for each in result.rounds[:-1])
    assert result.rounds[-1].buses.equals(result.buses)
    assert result.buses.fictitious_demand.sum() == pytest.approx(result.branches.loss.sum(), 1e-4)
    assert np.abs(result.buses.fictitious_reactive_demand).max() > 1


def test_lossless_round_solves_on_a_large_grid_with_very_short_branches():
    network = network_of("pglib_opf_case2869_pegase")
    problem = build_problem(network, network.base_load)
    point = solve_round(problem, linear._lossless_round(problem))
    assert np.abs(imbalance(problem, point, problem.grid.linear(point.state))).max() < 1e-6
