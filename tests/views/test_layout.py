from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import pricing
from pricing.grid.islands import connected_parts
from pricing.views.layout import case_layout, computed_layout, given_layout
from tests.support.random_grids import random_case

PJM5 = pricing.load_case("pjm5")


def distances(points):
    return pdist(np.column_stack([points.real, points.imag]))


def branch_lengths(case, points):
    return np.abs(points[case.branches.from_bus] - points[case.branches.to_bus])


def test_118_buses_are_apart_and_their_branches_short():
    case = pricing.load_case("case118")
    points = computed_layout(case)
    assert distances(points).min() > 0.25
    assert branch_lengths(case, points).max() < 3


def test_a_large_grid_is_spread_out():
    case = pricing.load_case("pglib_opf_case1354_pegase")
    points = computed_layout(case)
    assert np.median(branch_lengths(case, points)) < np.median(distances(points)) / 8


def test_it_is_the_same_each_time_and_whatever_is_out():
    cut = replace(PJM5.branches, in_service=np.arange(6) > 2)
    again = computed_layout.__wrapped__(replace(PJM5, branches=cut))
    np.testing.assert_array_equal(again, computed_layout(PJM5))


def test_islands_do_not_overlap_on_random_grids():
    with_islands = 0
    for case in map(random_case, range(40)):
        points, part = computed_layout(case), connected_parts(case)
        assert distances(points).min() > 0.2
        with_islands += part.any()
        assert (distances(points)[pdist(part[:, None]) > 0] >= 1.49).all()
    assert with_islands


def test_given_coordinates_are_kept_and_gaps_filled_from_neighbours():
    given = {1: (0, 0), "c": (10, 10), 4: (0, 10), 5: (-5, 5), 99: (1, 1)}
    points, notes = given_layout(PJM5, given)
    assert points[[0, 2, 3, 4]].tolist() == [0, 10 + 10j, 10j, -5 + 5j]
    assert abs(points[1] - (5 + 5j)) < 0.5
    assert [note.rpartition(": ")[2] for note in notes] == ["99.", "2."]
    with pytest.raises(pricing.InputError, match="no bus of pjm5"):
        given_layout(PJM5, {99: (0, 0)})


def placed(longitude, latitude):
    buses = replace(PJM5.buses, longitude=np.array(longitude), latitude=np.array(latitude))
    return case_layout(replace(PJM5, buses=buses))


def test_a_case_is_drawn_on_its_own_coordinates_with_degrees_to_scale():
    points, notes = placed([10.0, 12, 10, 12, 11], [59.5, 59.5, 60.5, 60.5, 60])
    assert points - points[0] == pytest.approx([0, 1, 1j, 1 + 1j, 0.5 + 0.5j])
    assert notes == []
    points, _ = placed([5e5, 5e5 + 2, 5e5, 5e5, 5e5], [4e6, 4e6, 4e6 + 1, 4e6 + 2, 4e6 + 3])
    assert points - points[0] == pytest.approx([0, 2, 1j, 2j, 3j])


def test_buses_that_share_a_place_or_lack_one_can_still_be_seen():
    points, notes = placed([0.0, 0, 0, 4, np.nan], [0.0, 0, 0, 0, np.nan])
    assert 0.3 < distances(points[:3]).min() <= distances(points[:3]).max() < 1
    assert np.isfinite(points).all()
    assert "neighbours: 5." in notes[0]


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_coordinates_that_say_nothing_give_the_computed_layout(value):
    np.testing.assert_array_equal(placed([value] * 5, [value] * 5)[0], computed_layout(PJM5))
