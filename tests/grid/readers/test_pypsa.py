"""PyPSA networks, against PyPSA's own optimiser."""

import json
import logging
import pickle
import shutil
import zipfile
from functools import cache

import pandas as pd
import pypsa
import pytest

import pricing
from pricing import InputError, load_case
from pricing.grid.load import read_case

pytestmark = pytest.mark.filterwarnings("ignore")
HOURS = pd.date_range("2030-01-01", periods=3, freq="h")


@pytest.fixture(autouse=True)
def offline():
    with pypsa.option_context("general.allow_network_requests", False):
        yield


def triangle(snapshots=3):
    """A copy takes a tenth of the time of a new network."""
    return pickle.loads(_triangle(snapshots))


@cache
def _triangle(count):
    n, snapshots = pypsa.Network(), HOURS[:count]
    n.set_snapshots(snapshots)
    n.add("Bus", ["A", "B", "C"], v_nom=380)
    n.add("Line", ["AB", "BC"], bus0=["A", "B"], bus1=["B", "C"], x=[20, 25], s_nom=900)
    n.add("Line", "AC", bus0="A", bus1="C", x=30, s_nom=200, s_max_pu=0.7)
    n.add("Generator", ["coal", "gas"], bus=["A", "B"], p_nom=500, marginal_cost=[10, 30])
    n.add("Generator", "peak", bus="C", p_nom=500, marginal_cost=120)
    n.add("Load", "town", bus="C", p_set=pd.Series([300, 250, 200][:count], snapshots))
    return pickle.dumps(n)


def with_types_and_shifts(n):
    n.add("Line", "typed", bus0="A", bus1="B", type="Al/St 240/40 4-bundle 380.0", length=90, x=1)
    n.lines.loc["typed", ["s_nom", "v_ang_max"]] = 900, 0.5
    n.add("Bus", "D", v_nom=110)
    n.add("Transformer", "t", bus0="B", bus1="D", type="160 MVA 380/110 kV", tap_position=3)
    n.add("Transformer", "u", bus0="C", bus1="D", x=0.1, s_nom=300, phase_shift=2, tap_ratio=1.1)
    n.add("ShuntImpedance", "s", bus="D", g=0.001)


def with_a_dc_grid_and_heat(n):
    n.add("Bus", ["x", "y", "z"], carrier="DC", v_nom=200)
    n.add("Line", [*"123"], bus0=[*"xyx"], bus1=[*"yzz"], r=[1, 2, 4], s_nom=[90, 90, 10])
    n.add("Link", "in", bus0="A", bus1="x", p_nom=80, efficiency=0.97, marginal_cost=2)
    n.add("Link", "out", bus0="C", bus1="z", p_nom=80, p_min_pu=-1, marginal_cost=0.5)
    n.add("Bus", "heat", carrier="heat")
    n.add("Link", "pump", bus0="B", bus1="heat", p_nom=50, efficiency=3)
    n.add("Load", "homes", bus="heat", p_set=30)


def with_set_points_ramps_and_signs(n):
    n.generators.loc["coal", ["p_init", "ramp_limit_up"]] = 50, 0.1
    n.add("Generator", "held", bus="C", p_nom=50, marginal_cost=1, p_set=20)
    n.add("Generator", "bid", bus="A", p_nom=15, marginal_cost=-45, sign=-1)
    n.add("Generator", "off", bus="C", p_nom=500, active=False)
    n.add("Generator", "wind", bus="B", p_nom=90, p_max_pu=pd.Series([0.2, 1, 1], HOURS))


def with_storage(n):
    n.snapshot_weightings.loc[:, :] = 2.0
    n.add("StorageUnit", "empty", bus="C", p_nom=50)
    n.add("StorageUnit", "dam", bus="C", p_nom=50, inflow=5, state_of_charge_initial=20)
    n.storage_units.loc["dam", ["efficiency_dispatch", "marginal_cost"]] = 0.9, 3
    n.add("Store", "tank", bus="B", e_nom=90, e_initial=60, e_min_pu=0.2, marginal_cost=4)
    n.add("Store", "cycle", bus="B", e_nom=90, e_initial=60, e_cyclic=True)
    n.add("GlobalConstraint", "km", type="transmission_volume_expansion_limit", sense="<=")


def with_storage_paid_to_charge(n):
    n.generators.loc["coal", "marginal_cost"] = -20
    lossy = {"bus": "A", "p_nom": 30, "efficiency_store": 0.8, "efficiency_dispatch": 0.9}
    n.add("StorageUnit", "nearly full", state_of_charge_initial=21, marginal_cost=2, **lossy)
    n.add("StorageUnit", "cycle", cyclic_state_of_charge=True, standing_loss=0.1, **lossy)
    n.add("StorageUnit", "overfull", state_of_charge_initial=40, marginal_cost=500, **lossy)
    n.add("StorageUnit", "held", p_set=-5, marginal_cost=5, **lossy)
    n.add("Store", "bid", bus="C", e_nom=50, e_max_pu=0.5, marginal_cost=100)
    n.add("Store", "leak", bus="C", e_nom=50, e_cyclic=True, e_min_pu=0.5, standing_loss=0.1)


def with_energy_limits_and_blanks(n):
    n.add("Generator", "quota", bus="C", p_nom=90, e_sum_max=10)
    n.add("Generator", "contract", bus="C", p_nom=90, e_sum_min=5, marginal_cost=500)
    n.add("Load", "late", bus="C", p_set=pd.Series([None, 9, 9], HOURS, dtype=float))
    n.lines.loc["AC", ["carrier", "v_ang_max"]] = "cable", 0.1


def exported(n, form, tmp_path):
    path = tmp_path / f"grid{form}"
    (n.export_to_netcdf if form else n.export_to_csv_folder)(path)
    return path


@pytest.mark.parametrize(
    "change",
    [
        with_types_and_shifts,
        with_a_dc_grid_and_heat,
        with_set_points_ramps_and_signs,
        with_storage,
        with_storage_paid_to_charge,
        with_energy_limits_and_blanks,
    ],
)
def test_prices_are_those_of_pypsa_at_the_first_snapshot(change, tmp_path):
    change(n := triangle())
    case = load_case(exported(n, ".nc", tmp_path))
    assert load_case(exported(n, "", tmp_path)) == case == read_case("a.NC", case.file_bytes)
    assert n.optimize(n.snapshots[:1], log_to_console=False) == ("ok", "optimal")
    result = pricing.prices(pricing.Scenario(case))
    assert result.buses.lmp.tolist() == pytest.approx(n.buses_t.marginal_price.iloc[0].tolist())
    assert result.cost == pytest.approx(n.objective / n.snapshot_weightings.objective.iloc[0])
    assert any("2030-01-01 00:00" in note and "3 snapshots" in note for note in result.notes)


@pytest.mark.parametrize(("periods", "form"), [([], ""), ([2030], ".nc")])
def test_commitment_is_that_of_pypsa(periods, form, tmp_path, capfd):
    n, unit = triangle(), {"bus": "C", "p_nom": 40, "committable": True}
    n.add("Generator", "dear", p_min_pu=0.5, marginal_cost=200, **unit)
    n.add("Generator", "resting", min_down_time=3, down_time_before=1, up_time_before=0, **unit)
    n.add("Generator", "slow", ramp_limit_start_up=0.2, up_time_before=0, **unit)
    n.add("Generator", "base", p_min_pu=0.5, stand_by_cost=7, **unit)
    n.add("Generator", "spare", marginal_cost=900, **unit)
    n.add("Link", "tie", bus0="A", bus1="C", p_nom=9, committable=True, stand_by_cost=1e4)
    if periods:
        n.investment_periods = periods
    path = exported(n, form, tmp_path)
    capfd.readouterr()
    case = load_case(path)
    assert capfd.readouterr() == ("", "")
    assert case.units.in_service[3:].tolist() == [False, False, True, True, True]
    n.optimize(n.snapshots[:1], multi_investment_periods=bool(periods), log_to_console=False)
    result = pricing.prices(pricing.Scenario(case))
    assert result.cost == pytest.approx(n.objective)
    assert any("dear, resting and tie out of service" in note for note in result.notes)


def test_a_commitment_that_pypsa_cannot_solve_is_refused(tmp_path):
    n = triangle()
    n.generators.loc["coal", ["committable", "p_min_pu", "marginal_cost_quadratic"]] = True, 0.1, 1
    with pytest.raises(InputError, match=r"commitment \(coal\).*committable to False"):
        load_case(exported(n, "", tmp_path))


def test_an_expansion_is_read_once_it_is_solved(tmp_path):
    n = triangle()
    n.add("Generator", "new", bus="C", p_nom_extendable=True, capital_cost=30, p_nom_max=40)
    with pytest.raises(InputError, match=r"\(new\).*call optimize\(\)"):
        load_case(exported(n, "", tmp_path))
    n.optimize(log_to_console=False)
    for form in ("", ".nc"):
        result = pricing.prices(pricing.Scenario(load_case(exported(n, form, tmp_path))))
        assert result.buses.lmp.tolist() == pytest.approx([*n.buses_t.marginal_price.iloc[0]])
        assert any("new at the optimised capacity" in note for note in result.notes)


def test_an_energy_limit_binds_in_a_single_snapshot(tmp_path):
    n = triangle(1)
    n.generators.loc["coal", "e_sum_max"] = 40
    assert pricing.prices(pricing.Scenario(load_case(exported(n, "", tmp_path)))).cost == (
        pytest.approx(40 * 10 + 260 * 30)
    )


@pytest.mark.parametrize("form", ["", ".nc"])
def test_a_plant_of_a_later_period_is_not_built(form, tmp_path):
    n = triangle()
    n.investment_periods = [2030, 2040]
    n.add("Generator", "later", bus="C", p_nom=500, build_year=2040, lifetime=30)
    case = load_case(exported(n, form, tmp_path))
    assert case.units.in_service.tolist() == [True, True, True, False]
    assert "of period 2030" in case.notes[0]


@pytest.mark.parametrize("form", ["", ".nc"])
def test_all_that_cannot_be_modelled_is_named_at_once(form, tmp_path):
    n = triangle()
    n.add("Generator", "new wind", bus="A", p_nom_extendable=True)
    n.add("Generator", "steps", bus="A", p_nom=9, marginal_cost={0: 5, 0.5: 5, 1: 9})
    n.add("Link", "chp", bus0="A", bus1="B", bus2="C", p_nom=5)
    n.add("Link", "pipe", bus0="A", bus1="B", p_nom=5, delay=1)
    n.add("Transformer", "pst", bus0="A", bus1="B", x=0.1, s_nom=9, phase_shift_max=9)
    n.add("StorageUnit", "pond", bus="A", p_nom=5, state_of_charge_set=pd.Series(0.0, HOURS))
    n.add("GlobalConstraint", "co2", sense="<=", constant=5)
    n.add("Link", "sink", bus0="A", bus1="B", p_nom=5, efficiency=0)
    n.add("Line", "rigid", bus0="A", bus1="B", x=1, s_nom=9, v_ang_max=0)
    n.add("StorageUnit", "paid", bus="A", p_nom=5, marginal_cost=-1)
    n.add("Bus", "D", carrier="DC")
    n.add("Line", "mixed", bus0="D", bus1="B", r=1, s_nom=9)
    with pytest.raises(InputError) as refusal:
        load_case(exported(n, form, tmp_path))
    names = "new wind, steps, chp, pipe, pst, pond, co2, sink, rigid, paid, mixed"
    for name in names.split(", "):
        assert f"({name})" in str(refusal.value)


def test_a_stored_file_opens_with_a_note_where_a_new_one_is_refused(tmp_path):
    n = triangle()
    n.add("Link", "pipe", bus0="A", bus1="B", p_nom=5, delay=1)
    archive = tmp_path / shutil.make_archive(tmp_path / "a", "zip", exported(n, "", tmp_path))
    case = read_case("a.zip", archive.read_bytes(), stored=True)
    assert any("delay" in note for note in pricing.prices(pricing.Scenario(case)).notes)


def test_scenarios_and_other_netcdf_files_are_refused(tmp_path):
    n = triangle()
    n.set_scenarios({"low": 0.5, "high": 0.5})
    path = exported(n, ".nc", tmp_path)
    with pytest.raises(InputError, match="stochastic"):
        load_case(path)
    with pytest.raises(InputError, match=r"cut\.nc is not laid out as PyPSA"):
        read_case("cut.nc", path.read_bytes()[:3000])


def test_names_that_look_like_numbers_or_gaps_stay_names(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("buses.csv", "name\n007\nNA")
        archive.writestr("lines.csv", "name,bus0,bus1,x,s_nom\n1.10,007,NA,0.001,50")
        archive.writestr("generators.csv", "name,bus,p_nom,active\nNone,007,90,\nb,NA,9,FALSE")
        archive.writestr("loads.csv", "name,bus\n01,NA")
        archive.writestr("loads-p_set.csv", ",01\n0,40\n1,45")
    case = load_case(tmp_path / "a.zip")
    assert (case.buses.name, case.branches.name) == (("007", "NA"), ("1.10",))
    assert (case.base_load, case.units.in_service.tolist()) == (40, [True, False])


def test_reading_is_offline_and_quiet(tmp_path, monkeypatch, capfd):
    path, asked = exported(triangle(), ".nc", tmp_path), []
    monkeypatch.setattr("urllib.request.urlopen", lambda *request, **_: asked.append(request))
    monkeypatch.setattr(logging.root, "handlers", [])
    pypsa.common._check_for_update.cache_clear()  # PyPSA asks once in a process
    capfd.readouterr()
    with pypsa.option_context("general.allow_network_requests", True):
        load_case(path)
    assert (asked, logging.root.handlers, *capfd.readouterr()) == ([], [], "", "")


def test_a_scenario_stored_before_storage_was_read_keeps_its_edits_on_its_new_unit(tmp_path):
    n = triangle()
    before = load_case(exported(n, "", tmp_path))
    n.add("StorageUnit", "dam", bus="C", p_nom=50, state_of_charge_initial=20)
    case, new = load_case(exported(n, "", tmp_path)), len(before.units) + 1
    library = pricing.Library(tmp_path / "library.db")
    library.save("now", pricing.Scenario(case, new_units=[(1, 40, 5)], offers={new: 7}))
    stored = json.loads(library.export("now"))
    stored["case"]["digest"] = before.digest[:16]
    stored["changes"] |= {"unit_outages": [1, new]}
    assert library.import_file("then.json", json.dumps(stored).encode(), "then").notices
    opened = library.load("then")
    assert (opened.offers, opened.unit_outages) == ({new + 1: 7}, (1, new + 1))
    assert library.load("now").offers == {new: 7}
