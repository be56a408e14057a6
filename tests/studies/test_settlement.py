import pandas as pd
import pytest

import pricing
from pricing.studies.settlement import MEANINGS, settle
from tests.support.priced_curves import (
    REFERENCE_CASES,
    inner_loads,
    named_curve,
    random_curves,
    reference_curve,
    some,
)
from tests.support.random_grids import random_case, random_changes


def test_the_five_bus_settlement():
    found = settle(named_curve("pjm5").solution(900))
    assert found.payments["System load"] == pytest.approx(300 * (23.6798 + 26.6985 + 35), abs=0.1)
    assert found.surplus == pytest.approx(240 * 52.0344, abs=0.1)
    assert found.sources["Congestion rent"] == pytest.approx(found.surplus)
    assert found.units.profit.tolist() == pytest.approx(
        [40 * 1.8256, 170 * 0.8256, 0, 0, 0], abs=0.01
    )


def closed_lines(curve):
    for load in [*inner_loads(curve, 3), *some(curve.breakpoints, 3)]:
        found = settle(curve.solution(load))
        size = found.payments.abs().sum()
        assert found.surplus == pytest.approx(found.sources.sum(), abs=1e-5 + 1e-8 * size)
        yield pd.concat([found.payments, found.sources])


@pytest.mark.parametrize("path", REFERENCE_CASES)
def test_it_closes_on_a_reference_case(path):
    curve = reference_curve(path)
    *_, at_end = closed_lines(curve)
    rent = curve.at(curve.breakpoints[-1]).constraints.rent.sum()
    assert at_end["Congestion rent"] == pytest.approx(rent, abs=1e-3, rel=1e-9)


def test_it_closes_on_random_scenarios_that_use_every_line():
    capped = pricing.Scenario(random_case(139), **random_changes(random_case(139), 139))
    curves = [pricing.price_curve(capped), *(curve for _, curve in random_curves())]
    lines = pd.DataFrame(each for curve in curves for each in closed_lines(curve))
    assert list(lines) == [line for line in MEANINGS if line != "Loss surplus"]
    assert (lines.abs().max() > 1).all()


def test_a_settlement_that_does_not_close_is_withheld(monkeypatch):
    monkeypatch.setattr("pricing.solver.optimum.Solution.rent", 12_000.0)
    with pytest.raises(pricing.SolverError, match="closes"):
        settle(named_curve("pjm5").solution(900))
