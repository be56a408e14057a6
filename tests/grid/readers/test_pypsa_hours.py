"""A PyPSA network's snapshots as its case's hours, against PyPSA's own optimiser."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing import InputError, Scenario, load_case
from tests.grid.readers.test_pypsa import exported, offline, triangle

__all__ = ["offline"]
pytestmark = pytest.mark.filterwarnings("ignore")
HOURS = pd.date_range("2030-01-01", periods=6, freq="h")


def hourly(*values):
    return pd.Series(values, HOURS, dtype=float)


def day():
    n = triangle()
    n.set_snapshots(HOURS)
    n.loads_t.p_set["town"] = hourly(100, 250, 410, 640, 330, 120)
    return n


def test_every_hour_has_the_prices_of_pypsa(tmp_path):
    n = day()
    n.buses["x"], n.buses["y"] = [7, 8, 9], [50, 51, 0]
    n.add("Load", ["mill", "shop"], bus=["C", "B"], p_set=[11, 23])
    n.add("Generator", "sun", bus="C", p_nom=90, p_max_pu=hourly(0, 0.3, 1.1, 0.7, 0.2, 0))
    n.add(
        "Generator", "river", bus="C", p_nom=50, marginal_cost=300, p_set=hourly(5, 9, 0, 40, 7, 7)
    )
    n.add("Generator", "slow", bus="B", p_nom=30, marginal_cost=5, p_init=0, ramp_limit_up=1)
    n.add("Generator", "unused", bus="C", p_nom=500, active=False, p_max_pu=hourly(*range(6)))
    cases = [load_case(exported(n, form, tmp_path)) for form in ("", ".nc")]
    n.optimize(log_to_console=False)
    for case in cases:
        series = pricing.price_series(Scenario(pickle.loads(pickle.dumps(case))))
        assert series.lmp.index.tolist() == HOURS.tolist()
        assert series.lmp.to_numpy() == pytest.approx(n.buses_t.marginal_price.to_numpy())
        assert series.cost.sum() == pytest.approx(n.objective)
        assert not any("stands at" in note for note in series.notes)
        assert (case.buses.longitude.tolist(), case.buses.latitude[2]) == ([7, 8, 9], 0)


def test_a_commitment_costs_what_that_of_pypsa_does(tmp_path):
    n = day()
    costs = {"marginal_cost": 50, "start_up_cost": 900, "shut_down_cost": 70, "stand_by_cost": 11}
    times = {"min_up_time": 3, "min_down_time": 2, "up_time_before": 0, "down_time_before": 5}
    n.add("Generator", "mid", bus="C", p_nom=200, p_min_pu=0.4, committable=True, **costs, **times)
    n.add("Generator", "must", bus="C", p_nom=20, p_min_pu=0.5, marginal_cost=400)
    case = load_case(exported(n, ".nc", tmp_path))
    n.optimize(log_to_console=False)
    assert not case.units.in_service[3]
    series = pricing.price_series(Scenario(case), commitment="auto", reserve=0, gap=0)
    assert series.commitment[4].tolist() == n.generators_t.status["mid"].tolist()
    assert series.cost.sum() == pytest.approx(n.objective)


def test_a_storage_unit_saves_what_it_does_in_pypsa(tmp_path):
    n = day()
    losses = {"efficiency_store": 0.95, "efficiency_dispatch": 0.8}
    n.add("StorageUnit", "pond", bus="C", p_nom=60, state_of_charge_initial=30, **losses)
    case = load_case(exported(n, "", tmp_path))
    n.storage_units_t.state_of_charge_set["pond"] = hourly(*[np.nan] * 5, 30)  # ours ends so
    n.optimize(log_to_console=False)
    series = pricing.price_series(Scenario(case))
    assert series.cost.sum() == pytest.approx(n.objective)
    assert series.lmp.to_numpy() == pytest.approx(n.buses_t.marginal_price.to_numpy())
    assert any("pond" in note and "half full" in note for note in series.notes)


def test_hours_that_cannot_be_modelled_are_refused_by_name_and_the_case_still_opens(tmp_path):
    n, rising = day(), hourly(1, 2, 3, 4, 5, 6) / 10
    n.add("Generator", "import", bus="A", p_nom=9, marginal_cost=rising)
    n.add("Generator", "chp", bus="A", p_nom=9, p_min_pu=rising)
    n.add("Generator", "quota", bus="A", p_nom=9, e_sum_max=20)
    n.add("Line", "warm", bus0="A", bus1="B", x=9, s_nom=900, s_max_pu=rising)
    n.add("StorageUnit", "dam", bus="A", p_nom=9, inflow=2)
    n.add("Store", "tank", bus="A", e_nom=9)
    scenario = Scenario(load_case(exported(n, "", tmp_path)))
    with pytest.raises(InputError) as refusal:
        pricing.price_series(scenario)
    for name in ("import", "chp", "quota", "warm", "dam", "tank"):
        assert f"({name})" in str(refusal.value)
    assert pricing.price_series(scenario, [100, 120]).lmp.shape == (2, 3)


def test_only_the_first_period_is_read(tmp_path):
    n = triangle()
    n.investment_periods = [2030, 2040]
    for form in ("", ".nc"):
        hours = load_case(exported(n, form, tmp_path))._hours
        assert hours.read().loads[3].to_dict() == dict(zip(HOURS, [300, 250, 200], strict=False))
        assert "first period" in hours.notes[-1]


def test_a_time_series_that_was_sorted_or_cut_short_is_refused(tmp_path):
    folder = exported(day(), "", tmp_path)
    heading, *rows = (folder / "loads-p_set.csv").read_text().splitlines()
    for kept in (rows[::-1], rows[:4]):
        (folder / "loads-p_set.csv").write_text("\n".join([heading, *kept]))
        with pytest.raises(InputError, match=r"loads-p_set\.csv must have a row for each"):
            load_case(folder)._hours.read()


def test_a_folder_saved_by_a_spreadsheet_keeps_its_dates_and_a_blank_is_a_gap(tmp_path):
    n = day()
    n.add("Generator", "sun", bus="C", p_nom=90, p_max_pu=hourly(0, 0.3, np.nan, 1, 1, 0))
    folder = exported(n, "", tmp_path)
    snapshots = folder / "snapshots.csv"
    snapshots.write_text(snapshots.read_text().replace("2030-01-01", "25/01/2030"))
    lmp = pricing.price_series(Scenario(load_case(folder))).lmp
    assert lmp.index[lmp.isna().all(axis=1)].tolist() == [pd.Timestamp("2030-01-25 02:00")]
