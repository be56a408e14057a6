import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pricing
from pricing.studies.siting.sites import SiteScreen
from pricing.studies.siting.upgrades import UpgradeScreen, with_upgrade
from tests.support.siting import check_upgrade, random_scenario

PJM5 = pricing.Scenario(pricing.load_case("pjm5"))
LOADS = pd.Series(
    [*np.linspace(500, 1400, 22), 1490, np.nan], pd.date_range("2024-01-01", periods=24, freq="h")
)


def radial(*branches, loads=(0, 0, 200)):
    """A cheap unit at bus 1 and a dear one at bus 3. Each branch is its ends, rating and angle."""
    return pricing.Scenario(
        pricing.load_case(
            {
                "version": "2",
                "baseMVA": 100.0,
                "bus": np.array(
                    [
                        [n, 1, mw, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9]
                        for n, mw in enumerate(loads, 1)
                    ]
                ),
                "gen": np.array([[bus, 0, 0, 0, 0, 1, 100, 1, 500, 0.0] for bus in (1, 3)]),
                "branch": np.array(
                    [
                        [a, b, 0, 0.1, 0, mw, 0, 0, 0, 0, 1, -most, most]
                        for a, b, mw, most in branches
                    ]
                ),
                "gencost": np.array([[2, 0, 0, 2, price, 0.0] for price in (10, 30)]),
            }
        )
    )


@pytest.mark.parametrize("seed", [0, 1, 3, 220])
def test_awkward_grids_equal_the_oracle(seed):
    scenario, load = random_scenario(seed)
    table = pricing.screen_upgrades(scenario, add=40, load=load)
    assert set(table.index) == set(pricing.prices(scenario, load).constraints.branch.dropna())
    assert table.saving.is_monotonic_decreasing
    assert table.saving.max() > 0
    for branch in table.index[:2]:
        check_upgrade(scenario, load, table, branch)


@pytest.mark.parametrize("hourly", [{}, {"loads": pd.Series([200.0])}])
class TestByHand:
    def test_parallel_lines_are_raised_together(self, hourly):
        scenario = radial((1, 2, 50, 360), (2, 1, 50, 360), (2, 3, 160, 360))
        table = pricing.screen_upgrades(scenario, **hourly)
        assert table.raised_with.to_dict() == {1: "2", 2: "1"}
        np.testing.assert_allclose(table[["saving", "useful_mw"]], [[60 * 20, 30]] * 2)
        assert set(table.next_limit) == {"Branch 3 (2–3)"}

    def test_lines_in_series_save_nothing_alone_and_name_each_other(self, hourly):
        table = pricing.screen_upgrades(radial((1, 2, 50, 360), (2, 3, 50, 360)), **hourly)
        assert not table[["saving", "useful_mw"]].any(axis=None)
        assert {table.name.iloc[0], table.next_limit.iloc[0]} == {
            "Branch 1 (1–2)",
            "Branch 2 (2–3)",
        }

    @pytest.mark.parametrize("rating", [50, 90])
    def test_an_angle_limit_ends_the_gain(self, hourly, rating):
        scenario = radial((1, 2, rating, np.degrees(0.08)), (2, 3, 0, 360))
        (row,) = pricing.screen_upgrades(scenario, **hourly).itertuples()
        useful = max(80 - rating, 0)
        assert (row.saving, row.useful_mw) == pytest.approx((20 * useful, useful))
        assert row.next_limit == "Branch 1 (1–2) angle limit"

    def test_an_interface_is_named_and_has_no_row(self, hourly):
        scenario = replace(radial((1, 2, 0, 360), (2, 3, 0, 360)), interfaces={"A": ({1: 1}, 0, 9)})
        table = pricing.screen_upgrades(scenario, **hourly)
        assert table.empty
        assert any("Interface A" in note for note in table.attrs["caveats"])


@pytest.mark.parametrize("changes", [{}, {"contingencies": "all", "overload_price": 300}])
def test_hours_equal_the_sum_of_each_hour_alone(changes):
    scenario = replace(PJM5, **changes)
    table = pricing.screen_upgrades(scenario, add=400, loads=LOADS)
    priced = LOADS[pricing.price_series(scenario, LOADS).status == "ok"]
    each = pd.concat(pricing.screen_upgrades(scenario, add=400, load=load) for load in priced)
    sums = each.groupby("branch").agg(
        saving=("saving", "sum"),
        useful_mw=("useful_mw", "max"),
        emissions_change=("emissions_change", "sum"),
        hours=("saving", "size"),
    )
    assert_frame_equal(table[sums.columns].sort_index(), sums, check_dtype=False, atol=0.01)
    assert 0 < table.useful_mw.min() < 400


def test_hours_without_prices_are_left_out_and_said():
    table = pricing.screen_upgrades(PJM5, loads=LOADS)
    assert table.hours_restored[6] == 1
    assert "leave out 2 of 24 hours" in " ".join(table.attrs["caveats"])


def test_a_commitment_is_held_and_storage_is_scheduled_again():
    scenario = replace(PJM5, storage=[(4, 40, 120, 0.9)], start_costs={3: 500})
    loads = LOADS[:12].sample(frac=1, random_state=0).set_axis(LOADS.index[:12])
    base = pricing.price_series(scenario, loads, commitment="auto")
    row = next(
        pricing.screen_upgrades(scenario, add=200, loads=loads, commitment="auto").itertuples()
    )

    def saving(add):
        raised = with_upgrade(scenario, [row.Index], add)
        after = pricing.price_series(raised, loads, commitment=base.commitment)
        return base.cost.sum() - after.cost.sum()

    assert row.saving == pytest.approx(saving(200))
    assert saving(row.useful_mw - 0.5) + 1e-3 < row.saving == pytest.approx(saving(row.useful_mw))


def test_the_library_gives_the_same_and_keeps_questions_apart(tmp_path):
    library, seen = pricing.Library(tmp_path / "s.db"), []
    for more in ({}, {"add": 5}, {"load": 1200}, {"loads": LOADS}, {"loads": LOADS[:9]}):
        expected = pricing.screen_upgrades(PJM5, **more)
        assert_frame_equal(library.upgrades(PJM5, **more), expected)
        stored = library.upgrades(PJM5, progress=lambda *told: seen.append(told), **more)
        assert_frame_equal(stored, expected)
        assert stored.attrs == expected.attrs
    assert not seen


def test_solved_jobs_give_the_same_rows_after_travelling_to_a_worker():
    hours = pricing.price_series(PJM5, LOADS[:9])
    for screen in (
        UpgradeScreen(PJM5, 9, hours),
        UpgradeScreen(PJM5, 9, 900),
        SiteScreen(PJM5, 9, 900, 0),
    ):
        screen.run(None, None, None)
        there = pickle.loads(pickle.dumps(screen.job)).rows(screen.work.items)
        assert_frame_equal(pd.DataFrame(there), pd.DataFrame(screen.work.results))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"add": -5}, "above zero"),
        ({"add": 1e-9}, "at least 0.01"),
        ({"load": 900, "loads": LOADS}, "not both"),
        ({"model": "dc-losses"}, "without losses"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(pricing.InputError, match=message):
        pricing.screen_upgrades(PJM5, **arguments)


def test_an_overload_in_the_base_case_is_said_beside_the_figures():
    scenario = replace(radial((1, 2, 50, 360), (2, 3, 0, 360)), overload_price=5)
    for screen in (pricing.screen_upgrades, pricing.screen_sites):
        assert "150.00 MW over limits" in screen(scenario).attrs["caveats"][1]
        assert len(screen(PJM5).attrs["caveats"]) == 1


def test_hours_that_are_all_infeasible_are_refused_and_not_said_to_save_nothing():
    with pytest.raises(pricing.InfeasibleError, match="No hour has prices"):
        pricing.screen_upgrades(PJM5, loads=pd.Series([1500, 1520]))


def test_a_vast_addition_saves_what_an_ample_one_does():
    scenario = pricing.Scenario(pricing.load_case("pglib_opf_case118_ieee"))
    ample, vast = (pricing.screen_upgrades(scenario, add=mw) for mw in (1e3, 1e12))
    assert (vast.status == "ok").all()
    assert_frame_equal(vast, ample)
