import json
from dataclasses import asdict

from pricing import load_case
from pricing.grid.summary import summarise
from tests.support.case_files import pjm5_with


def test_a_summary_counts_what_is_in_service():
    summary = summarise(
        pjm5_with(
            "mpc.branch([1 4], 11) = 0; mpc.branch(2, 6) = 0; mpc.gen(1, 8) = 0;"
            "mpc.gencost(2, 5) = 0.1; mpc.gencost(3, 1:8) = [1 0 0 2 0 0 10 300];"
        )
    )
    assert (summary.units, summary.units_in_service, summary.capacity_mw) == (5, 4, 1490)
    assert (summary.branches_in_service, summary.rated_branches) == (4, 3)
    assert (summary.islands, summary.dead_buses, summary.unserved_mw) == (2, 1, 300)
    assert summary.offers == {"linear": 2, "quadratic": 1, "piecewise": 1, "missing": 0}
    assert "bus 2" in summary.notes[-1]
    assert dict(summary.rows())["Units"] == "5 (4 in service)"
    assert json.loads(json.dumps(asdict(summary)))["source"] == "grid.m"


def test_a_catalogue_case_has_its_credit():
    assert "CC BY 4.0" in summarise(load_case("pglib_opf_case5_pjm")).credit


def test_units_without_offers_are_counted():
    assert summarise(pjm5_with("mpc.gencost = [];")).offers["missing"] == 5
