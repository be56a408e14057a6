"""MATPOWER's conventions: each is honoured, noted or refused."""

import numpy as np
import pytest

from pricing import InputError
from pricing.grid.readers.tables import case_from_tables
from tests.support.case_files import PJM5_PRICES, PJM5_TEXT, lmp, pjm5_with, read_text

DC_LINE = "mpc.dcline = [5 2 1 0 0 0 0 1 1 0 50 0 0 0 0 1 0.02];"


def edited(statements):
    return pjm5_with("define_constants; " + statements)


def test_ratings_and_taps():
    branches = edited(
        "mpc.branch(1:5, RATE_A:RATE_C) = [0 0 0; Inf 0 0; 10 20 0; 10 20 30; 10 -1 NaN];"
        "mpc.branch(1, [TAP SHIFT]) = [0.95 180];"
    ).branches
    assert branches.rating.tolist() == [np.inf, np.inf, 10, 10, 10, 240]
    assert branches.emergency_rating.tolist() == [np.inf, np.inf, 20, 30, 10, 240]
    assert branches.tap.tolist() == [0.95, 1, 1, 1, 1, 1]
    assert branches.shift[0] == pytest.approx(np.pi)


def test_angle_limits():
    branches = edited(
        "mpc.branch(:, [ANGMIN ANGMAX]) = [0 0; -360 0; 0 360; -400 Inf; -30 20; 0 20];"
    ).branches
    assert np.degrees(branches.angle_min) == pytest.approx([-np.inf, -np.inf, 0, -np.inf, -30, 0])
    assert np.degrees(branches.angle_max) == pytest.approx([np.inf, 0, np.inf, np.inf, 20, 20])


def test_an_isolated_bus_takes_what_touches_it_and_rows_keep_their_numbers():
    case = edited("mpc.bus(3, [BUS_TYPE QD]) = [4 NaN];")
    assert case.buses.number.tolist() == [1, 2, 4, 5]
    assert case.buses.name == ("A", "B", "D", "E")
    assert case.base_load == 600
    assert case.units.bus.tolist() == [0, 0, -1, 2, 3]
    assert case.units.bus_number.tolist() == [1, 1, 3, 4, 5]
    assert case.units.in_service.tolist() == [True, True, False, True, True]
    assert case.branches.in_service.tolist() == [True, True, True, False, False, True]


def test_junk_in_rows_that_are_out_of_service_changes_no_price():
    case = edited(
        "mpc.gen(6, :) = [99 NaN(1, 6) 0 NaN 5]; mpc.gencost(6, :) = NaN;"
        "mpc.branch(7, :) = [1 99 NaN(1, 8) 0 NaN NaN];"
    )
    assert lmp(case) == pytest.approx(PJM5_PRICES, abs=1e-4)


def test_costs_of_every_form():
    offers = edited(
        "mpc.gencost = [2 0 0 1 7 9 9 9 9 9; 2 0 0 4 0 0.5 2 3 9 9; 2 0 0 0 9 9 9 9 9 9;"
        "1 0 0 3 0 0 10 100 20 300; 1 0 0 3 0 5 10 55 10 55];"
    ).units.offers
    assert offers.cost(np.full(5, 30.0)).tolist() == [7, 513, 0, 500, 155]


def test_infinite_capacity_becomes_a_bound_far_beyond_the_load():
    case = edited("mpc.gen(5, PMAX) = Inf;")
    assert case.units.p_max[4] == 10_000
    assert lmp(case) == pytest.approx(PJM5_PRICES, abs=1e-4)


def test_a_case_without_costs_is_priced_once_it_has_offers():
    case = edited("mpc.gencost = [];")
    with pytest.raises(InputError, match="gencost"):
        lmp(case)
    offers = dict(enumerate([14, 15, 30, 35, 10], 1))
    assert lmp(case, offers=offers) == pytest.approx(PJM5_PRICES, abs=1e-4)


def test_version_1_has_flows_where_version_2_has_angle_limits():
    text = PJM5_TEXT.replace("mpc = pjm5", "[baseMVA, bus, gen, branch, areas, gencost] = old")
    case = read_text(text.replace("mpc.", "") + "branch(:, 12:15) = 1; gen(:, 11:14) = 1;")
    assert np.isinf(case.branches.angle_max).all()
    assert lmp(case) == pytest.approx(PJM5_PRICES, abs=1e-4)


def test_area_names_follow_the_area_numbers():
    case = edited("mpc.bus(:, BUS_AREA) = [7 7 3 3 3]; mpc.area_name = {'North'; 'South'};")
    assert case.area_names == {3: "North", 7: "South"}


@pytest.mark.parametrize(
    ("statements", "note"),
    [
        ("mpc.branch(3, BR_X) = 0;", "branch 3 as a bus tie"),
        ("mpc.branch(2, T_BUS) = 1;", "branch 2 out of service"),
        ("mpc.branch(2, RATE_C) = -1;", "rateC on branch 2"),
        ("mpc.bus(1, BUS_TYPE) = REF;", "2 buses (1 and 4) as references"),
        ("mpc.bus(4, BUS_TYPE) = PV;", "No bus is the reference"),
        ("mpc.gen(2, [PC1 PC2]) = [0 100];", "capability curve of unit 2"),
        ("mpc.gen(2, QMIN) = 500;", "Qmin is above Qmax for unit 2"),
        ("mpc.gen(2, PMIN) = -Inf;", "infinite power limits of unit 2"),
        ("mpc.gencost(1, 1:10) = [1 0 0 3 0 0 10 100 20 199.9999];", "rounding"),
        ("mpc.gencost = [mpc.gencost; mpc.gencost];", "reactive costs"),
        ("mpc.if.map = [1 2]; mpc.if.lims = [1 0 5];", "interface limits"),
        ("mpc.reserves.req = 50;", "reserve"),
        ("mpc.softlims.RATE_A.cost = 50;", "soft limits"),
        ("mpc.bus_name(5) = [];", "4 names for 5 rows"),
        ("mpc.version = '1'; mpc.branch(1, ANGMAX) = 5;", "angle limits"),
        (DC_LINE + "mpc.dclinecost = [2 0 0 2 0 0];", "DC line 1"),
    ],
)
def test_what_is_dropped_or_assumed_is_noted(statements, note):
    (said,) = edited(statements).notes
    assert note in said


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ("mpc.baseMVA = 0;", "baseMVA is 0"),
        ("mpc.baseMVA = [1 2];", "baseMVA is not one number"),
        ("mpc.bus = mpc.bus(:, 1:9);", "9 columns and needs 13"),
        ("mpc.bus(2, BUS_I) = 2.5;", "whole number"),
        ("mpc.bus(2, BUS_I) = 1;", "bus 1 is listed more than once"),
        ("mpc.bus(2, BUS_TYPE) = 7;", "type is 7"),
        ("mpc.bus(:, BUS_TYPE) = NONE;", "no bus in service"),
        ("mpc.bus(2, PD) = sqrt(-1);", "Pd is NaN"),
        ("mpc.gen = [];", "no units"),
        ("mpc.gen(2, GEN_BUS) = 1.5;", "bus 1.5 is not in the bus table"),
        ("mpc.gen(2, PMIN) = 185;", "Pmin 185 is above Pmax 170"),
        ("mpc.gen(2, PMAX) = -Inf;", "Pmax is -inf"),
        ("mpc.branch(2, RATE_A) = -5;", "rateA is -5"),
        ("mpc.branch(2, BR_X) = Inf;", "x is inf"),
        ("mpc.branch(2, TAP) = -1;", "tap ratio"),
        ("mpc.branch(2, BR_STATUS) = 2;", "status is 2"),
        ("mpc.branch(2, [ANGMIN ANGMAX]) = [10 5];", "angmin 10 is above"),
        ("mpc.gencost(5, :) = [];", "4 rows for 5 units"),
        ("mpc.gen(5, :) = [];", "5 rows for 4 units"),
        ("mpc.gencost(2, MODEL) = 3;", "unit 2 has the model 3"),
        ("mpc.gencost(2, NCOST) = 4;", "only 3 columns"),
        ("mpc.gencost(2, COST) = -0.1;", "unit 2 is concave"),
        ("mpc.gencost(2, 4:8) = [4 1e-9 0 1 0];", "unit 2 has a cubic"),
        ("mpc.gencost(2, 1:10) = [1 0 0 3 0 0 10 100 20 199];", "unit 2 is not convex"),
        ("mpc.gencost(2, 1:8) = [1 0 0 2 10 0 5 100];", "rising order"),
        ("mpc.A = ones(1, 10);", "user-defined linear constraints"),
        ("mpc.N = ones(1, 10);", "user-defined costs"),
        (DC_LINE + "mpc.dclinecost = [2 0 0 3 1 7 0];", "DC line 1 is not linear"),
        (DC_LINE + "mpc.dclinecost = [1 0 0 3 0 0 10 20 20 90];", "DC line 1 is not linear"),
        (DC_LINE + "mpc.dcline(1, 17) = 2;", "loss1 is 2"),
    ],
)
def test_what_would_give_a_wrong_price_is_refused(statements, cause):
    with pytest.raises(InputError, match=cause):
        edited(statements)


def test_too_many_buses_are_refused():
    with pytest.raises(InputError, match="limit is 500,000"):
        case_from_tables("huge", 100, np.zeros((500_001, 1)), [], [], None)


@pytest.mark.parametrize("row", ["2 0 0 2 3 7", "2 0 0 3 0 3 7", "1 0 0 3 -10 -23 0 7 50 157"])
def test_a_linear_dc_line_cost_in_any_form(row):
    case = pjm5_with(f"{DC_LINE} mpc.dclinecost = [{row}];")
    assert [*case.dc_lines.linear_cost, *case.dc_lines.constant_cost] == [3, 7]
    assert case != pjm5_with(DC_LINE)


def test_the_digest_that_stored_links_hold_has_not_changed():
    assert pjm5_with(DC_LINE).digest.startswith("5ff186dd82fd16d8")
