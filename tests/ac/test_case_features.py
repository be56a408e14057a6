"""Phase shifts of any size, DC line costs, and the notes that come from the case."""

import numpy as np
import pytest

import pricing
from tests.support.ac_cases import bus, dc_line, line, ring

pytestmark = pytest.mark.parametrize("model", ["ac", "linear-ac"])


def priced(case, model, **changes):
    return pricing.prices(pricing.Scenario(case, **changes), model=model)


def with_feeder(*transformers):
    """A meshed feeder behind transformers, each given by its two buses and its shift."""
    inside = [line(50, 60, 0.05, angle=30), line(60, 70, 0.05), line(50, 70, 0.08)]
    between = [line(*ends, 0.08, tap=1, shift=shift) for *ends, shift in transformers]
    return ring(bus=[bus(50), bus(60, 20, 5), bus(70, 15, 3)], branch=between + inside)


@pytest.mark.parametrize(
    "transformers",
    [
        [(40, 50, 150)],
        [(50, 40, 330)],
        [(40, 50, 180)],
        [(40, 50, 150), (60, 30, -150)],
        [(40, 50, 330), (40, 50, -30)],
    ],
    ids=str,
)
def test_a_vector_group_turns_the_angles_and_changes_no_price(model, transformers):
    shifted = priced(with_feeder(*transformers), model)
    plain = priced(with_feeder(*((*ends, 0) for *ends, _ in transformers)), model)
    assert shifted.model == model
    assert shifted.cost == pytest.approx(plain.cost, rel=1e-6)
    assert shifted.buses.lmp.to_numpy() == pytest.approx(plain.buses.lmp.to_numpy(), rel=1e-4)
    turn = np.radians(shifted.buses.va[70] - plain.buses.va[70])
    assert np.cos(turn) == pytest.approx(np.cos(np.radians(transformers[0][2])), abs=1e-4)


def test_a_dc_line_with_room_carries_its_cost_into_the_price(model):
    case = ring(dcline=[dc_line(10, 30, 500)], dclinecost=[[2, 0, 0, 2, 4, 100]])
    result = priced(case, model)
    sent, lmp = result.dc_lines.sent[1], result.buses.lmp
    assert 1 < sent < 499
    assert 0.97 * lmp[30] == pytest.approx(lmp[10] + 4, abs=0.01)
    offered = case.units.offers.cost(result.units.output.to_numpy()).sum()
    assert result.cost == pytest.approx(offered + 4 * sent + 100, rel=1e-5)


def test_results_say_what_the_reader_left_out_and_where_energy_is_made(model):
    backwards = dc_line(30, 10, 50)
    backwards[9] = -50
    case = ring(dcline=[backwards], reserves=[[1]])
    notes = " ".join(priced(case, model, unit_outages=[2], offers={2: 5}).notes)
    assert "Ignored the case's reserve requirements" in notes
    assert "backwards on DC line 1" in notes
    assert "out of service" in notes
    assert "backwards" not in " ".join(priced(ring(dcline=[dc_line(10, 30, 50)]), model).notes)
