import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import pricing
from pricing import Scenario, load_case
from pricing.grid.export import to_matpower
from pricing.grid.m_text import function_name
from pricing.grid.readers.matpower_m import read_fields
from tests.support.case_files import lmp, pjm5_with, read_text

PJM5 = load_case("pjm5")
ODD = pjm5_with(
    "mpc.branch(2, [8 9 10 13]) = [Inf 0.97 2 1.5]; mpc.bus(2, 5) = 10;"
    "mpc.bus(6, :) = [9 4 zeros(1, 11)]; mpc.bus_name{6} = 'F';"
    "mpc.branch(7, :) = [1 9 0 0.1 0 0 0 0 0 0 1 -360 360];"
)


def header(text):
    return " ".join(text[: text.index("mpc.version")].replace("\n%", " ").split())


@pytest.mark.parametrize("case", [PJM5, ODD, load_case("pglib_opf_case300_ieee")], ids=repr)
def test_an_unedited_case_comes_back_the_same(case):
    assert read_text(to_matpower(Scenario(case).network)) == case


@pytest.mark.parametrize(
    ("changes", "load", "said"),
    [
        ({"participation": {2: 1, 4: 2}, "unit_outages": [1]}, 1000, "1,000 MW"),
        ({"offers": {3: [(200, 25), (320, 33)]}, "new_units": [(3, 40, 12)]}, 1100, "1,100 MW"),
        ({"fixed_loads": {2: 50}}, 800, "50 MW of fixed load at bus 2"),
        ({"branch_outages": [1, 4]}, 900, "No unit can balance bus 2"),
        ({"shortage_price": 500}, 1600, "load shed"),
    ],
)
def test_the_file_has_the_scenarios_prices(changes, load, said):
    scenario = Scenario(PJM5, **changes)
    text = to_matpower(scenario.network, load)
    ours, theirs = pricing.prices(scenario, load=load), pricing.prices(Scenario(read_text(text)))
    assert theirs.cost == pytest.approx(ours.cost)
    assert theirs.buses.lmp.to_dict() == pytest.approx(ours.buses.lmp.dropna().to_dict())
    assert said in header(text)


def test_dc_lines_are_switched_on():
    case = pjm5_with(
        "mpc.dcline = [5 2 1 0 0 0 0 1 1 -49 50 0 0 0 0 1 0.25]; mpc.dclinecost = [2 0 0 2 3 7];"
    )
    text = to_matpower(Scenario(case).network)
    assert "toggle_dcline(mpc, 'on')" in text
    assert read_text(text) == case


def solve_with_user_constraints(text):
    """MATPOWER's DC OPF over its variables: angles, voltages, P, Q and then the user's."""
    plain = re.sub(r"mpc\.A = .*", "mpc.terms = terms;", re.sub(r"mpc\.N = .*", "", text))
    mpc, _ = read_fields("a.m", plain.encode())
    case = read_text(re.sub(r"mpc\.Cw = .*", "", plain).replace("lmp_atlas", "unread"))
    buses, units, branches = case.buses, case.units, case.branches
    penalties, first_unit = mpc.get("Cw", np.zeros(0)).ravel(), 2 * len(mpc["bus"])
    each = np.eye(first_unit + 2 * len(units) + len(penalties))
    user = np.zeros((len(mpc["u"]), len(each)))
    user[tuple(mpc["terms"][:, :2].T.astype(int) - 1)] = mpc["terms"][:, 2]
    on, output = branches.in_service, each[first_unit : first_unit + len(units)]
    ends = each[branches.from_bus[on]] - each[branches.to_bus[on]]
    b = case.base_mva / (branches.x * branches.tap)[on]
    flow, offset, leaving = b[:, None] * ends, b * branches.shift[on], ends.T[: len(buses)]
    rating, limits = branches.rating[on].clip(max=1e6), [(None, None)] * first_unit
    answer = linprog(
        units.offers.linear @ output + np.pad(penalties, (len(each) - len(penalties), 0)),
        A_ub=np.vstack([user, flow, -flow]),
        b_ub=np.concatenate([mpc["u"].ravel(), rating + offset, rating - offset]),
        A_eq=each[units.bus].T[: len(buses)] @ output - leaving @ flow,
        b_eq=buses.load + buses.shunt_load - leaving @ offset,
        bounds=[
            *limits,
            *((0, most) for most in units.p_max),
            *[(0, None)] * (len(units) + len(penalties)),
        ],
    )
    return answer.fun, answer.eqlin.marginals


@pytest.mark.parametrize(
    ("case", "changes", "load"),
    [
        (PJM5, {"interfaces": {"out of A": ({1: 1, 2: 1}, -100, 380)}}, 900),
        (PJM5, {"contingencies": [2, 5]}, 700),
        (ODD, {"overload_price": 20}, 1100),
        (ODD, {"contingencies": "all", "overload_price": 15, "shortage_price": 60}, 1100),
    ],
)
def test_limits_that_matpower_lacks_become_user_constraints(case, changes, load):
    scenario = Scenario(case, **changes)
    cost, prices = solve_with_user_constraints(to_matpower(scenario.network, load))
    ours = pricing.prices(scenario, load=load)
    assert cost == pytest.approx(ours.cost)
    assert prices == pytest.approx(ours.buses.lmp.to_numpy())
    back = pricing.prices(Scenario(read_text(to_matpower(scenario.network, load))))
    assert [back.cost, *back.buses.lmp] == pytest.approx([cost, *prices])
    assert any("The case file sets" in note for note in back.notes)


@pytest.mark.parametrize(
    "edit", ["mpc.u(1) = 5;", "mpc.branch(1, 4) = 0.5;", "mpc.lmp_atlas.contingencies = 1;"]
)
def test_user_constraints_that_no_longer_fit_are_refused(edit):
    text = to_matpower(Scenario(PJM5, contingencies=[2]).network)
    assert read_text(text + "mpc.bus(2, 3) = 310;").base_load == 910
    with pytest.raises(pricing.InputError, match="user constraints"):
        read_text(text + edit)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("check", "check"),
        ("Été 2030: +5% (high)", "Ete_2030_5_high"),
        ("2030", "case_2030"),
        ("end", "case_end"),
        ("load", "case_load"),
        ("rundcopf", "case_rundcopf"),
        ("夏", "scenario"),
        ("a" * 62 + " b", "a" * 62),
    ],
)
def test_any_name_gives_a_function_that_matlab_can_run(name, function):
    assert to_matpower(Scenario(PJM5).network, name=name).startswith(f"function mpc = {function}\n")
    assert function_name(function) == function


def test_what_is_left_out_is_said(monkeypatch):
    monkeypatch.setattr("pricing.grid.export_limits.MAX_CONTINGENCY_PAIRS", 5)
    said = header(
        to_matpower(Scenario(pjm5_with("mpc.gencost = [];"), contingencies="all").network)
    )
    assert "LEFT OUT: gencost" in said
    assert "LEFT OUT: 6 contingencies" in said


def test_names_stay_text():
    hostile = "'}; mpc.bus(2, 3) = 0;\nmpc.bus(3, 3) = 0; %"
    case = replace(PJM5, name=hostile, buses=replace(PJM5.buses, name=(hostile,) * 5))
    back = read_text(to_matpower(Scenario(case).network))
    assert back.base_load == 900
    assert back.buses.name[0] == hostile.replace("\n", " ")


def test_bus_numbers_from_zero_are_raised_by_one():
    case = pjm5_with(
        "mpc.bus(:, 1) = 0:4; mpc.gen(:, 1) = mpc.gen(:, 1) - 1;"
        "mpc.branch(:, 1:2) = mpc.branch(:, 1:2) - 1;"
    )
    text = to_matpower(Scenario(case).network)
    assert read_text(text) == PJM5
    assert "1 higher" in header(text)
    assert lmp(case) == pytest.approx(lmp(PJM5))
