"""PSS/E, pandapower and PyPSA files."""

import io
import json
import math
import re
import shutil
import sys
import zipfile
from pathlib import Path

import powerio
import pytest

import pricing
from pricing import InputError, load_case
from pricing.grid.load import read_case
from tests.support.case_files import assert_same_numbers, lmp
from tests.support.shared import MATPOWER_DATA, ROOT

DATA = Path(__file__).parent / "data"
RAW = (DATA / "psse_grid.raw").read_text(encoding="utf-8")


@pytest.mark.parametrize("grid", ["case30", "case39"])
@pytest.mark.parametrize(
    ("file_format", "name"),
    [("psse", "a.raw"), ("psse35", "a.raw"), ("pandapower-json", "a.json"), ("pypsa-csv", "a")],
)
def test_each_format_gives_the_prices_of_the_same_grid_as_m(grid, file_format, name, tmp_path):
    powerio.emit(powerio.parse(MATPOWER_DATA / f"{grid}.m"), file_format, tmp_path / name)
    case, original = load_case(tmp_path / name), load_case(MATPOWER_DATA / f"{grid}.m")
    assert read_case(case.file_name, case.file_bytes) == case
    assert_same_numbers(case.units, original.units, skip=("bus_number", "q_min", "q_max"))
    offers = {unit: 10 + unit * 7 % 23 + unit / 100 for unit in range(1, len(case.units) + 1)}
    assert lmp(case, offers=offers) == pytest.approx(lmp(original, offers=offers), abs=1e-5)
    if name != "a.raw":
        assert lmp(case) == pytest.approx(lmp(original), abs=1e-5)


@pytest.mark.parametrize(
    ("file_format", "name"), [("pandapower-json", "a.json"), ("pypsa-csv", "a")]
)
def test_a_rating_that_powerio_may_have_made_up_is_noted(file_format, name, tmp_path):
    powerio.emit(powerio.parse(MATPOWER_DATA / "case14.m"), file_format, tmp_path / name)
    assert any("transformer with no limit" in note for note in load_case(tmp_path / name).notes)


@pytest.mark.parametrize("name", ["psse_grid.raw", "pandapower_grid.json", "pypsa_grid"])
def test_a_missing_extra_gives_the_command_to_install_it(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa" if "pypsa" in name else "powerio", None)
    with pytest.raises(InputError, match=re.escape(f'pip install "{ROOT}[powerio]"')):
        load_case(DATA / name)


def test_an_old_powerio_is_refused(monkeypatch):
    monkeypatch.setattr(powerio, "__version__", "0.11.5")
    with pytest.raises(InputError, match=r"needs powerio 0\.11\.6 or later"):
        load_case(DATA / "psse_grid.raw")


def test_psse_elements():
    case = load_case(DATA / "psse_grid.raw")
    assert case.buses.name == ("ALDER 1/2", "BIRCH, É", "C", "D", "XF3 star point")
    assert case.buses.load.tolist() == [0, 112, 0, 0, 0]
    assert case.buses.shunt_load.tolist() == [1, 6, 0, 0, 0]
    assert case.units.name == ("Machine G2 at bus 103", "Machine 1 at bus 101")
    assert (case.area_names, case.zone_names) == ({1: "NORTH", 2: "SOUTH"}, {1: "Z1"})
    # On 100 MVA the three windings are 0.05, 0.4 and 0.3 apart.
    assert case.branches.x == pytest.approx([0.1, 0.05 * (120 / 115) ** 2, -0.025, 0.075, 0.325])
    assert case.branches.tap[1] == pytest.approx(235 / 230 / (120 / 115))
    assert case.branches.in_service.tolist() == [True, True, True, True, False]
    assert case.dc_lines.p_min.tolist() == case.dc_lines.p_max.tolist() == [80]
    assert any("no costs" in note for note in case.notes)


@pytest.mark.parametrize(
    "text",
    [re.sub("/ END.*", "", RAW), RAW.lower(), "@!IC,SBASE\n" + RAW.replace("\n", "\r\n")],
    ids=["no comments", "lower case", "headings"],
)
def test_psse_sections_go_by_position(text):
    case, clean = read_case("a.raw", text.encode()), load_case(DATA / "psse_grid.raw")
    for table in ("buses", "units", "branches", "dc_lines"):
        assert_same_numbers(getattr(case, table), getattr(clean, table))


def test_short_psse_records_take_its_defaults():
    text = (
        "0,100,34\n\n\n1,'A',230,3\n2,'B',230\n0\n0\n0\n1,'1',50\n0\n1,2,'1',0,0.1,0,'12',160\n0\nQ"
    )
    case = read_case("a.raw", text.encode())
    assert [*case.branches.rating, *case.units.p_max] == [160, 9999]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RAW[: RAW.index("0 / END OF BRANCH")], "ends in its branch data"),
        (RAW.replace("'VSC1',0", "'VSC1',1"), "VSC DC LINE"),
        (RAW.replace(" 33,", " 30,", 1), "version 32 to 35"),
        (RAW.replace("0.01,0.1,", "0.01,abc,"), "abc"),
        (RAW.replace("102,'1 ',1", "177,'1 ',1"), "177"),
    ],
    ids=range(5),
)
def test_psse_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        read_case("a.raw", text.encode())


def pandapower_with(table, **columns):
    """The test grid, with these values all down their columns. A new table gets one row."""
    document = json.loads((DATA / "pandapower_grid.json").read_text())
    first = json.loads(document["_object"]["bus"]["_object"])["index"][:1]
    empty = {"columns": [], "index": first if table == "bus_geodata" else [0], "data": [[]]}
    new = {"_class": "DataFrame", "_object": json.dumps(empty)}
    stored = document["_object"].setdefault(table, {**new, "orient": "split"})
    frame = json.loads(stored["_object"])
    rows = [dict(zip(frame["columns"], row, strict=True)) | columns for row in frame["data"]]
    frame |= {"columns": list(rows[0]), "data": [list(row.values()) for row in rows]}
    stored["_object"] = json.dumps(frame)
    return read_case("a.json", json.dumps(document).encode())


def test_pandapower_coordinates_are_read_in_either_form_and_bad_ones_are_left_out():
    new = pandapower_with("bus", geo='{"coordinates": [7.5, 51], "type": "Point"}').buses
    old = pandapower_with("bus_geodata", x=3, y=4).buses
    assert (new.longitude[0], new.latitude[0], old.longitude[0], old.latitude[0]) == (7.5, 51, 3, 4)
    assert math.isnan(pandapower_with("bus", geo="north").buses.longitude[0])


def test_pandapower_prices_are_those_of_its_own_opf():
    case = load_case(DATA / "pandapower_grid.json")
    result = pricing.prices(pricing.Scenario(case))
    by_rundcopp = {10: 20, 3: 13.0942, 7: 45, 8: 45, 20: 24.2808}
    assert result.buses.lmp.to_dict() == pytest.approx(by_rundcopp, abs=1e-3)
    assert result.cost == pytest.approx(5067.723, rel=1e-5)
    assert case.buses.name == ("Nord", "Süd", "Ost", "Ost 2", "West")
    assert case.units.name == ("Import", "Gas", "gen 2", "Wind", "PV", "Smelter")
    assert case.branches.rating[0] == pytest.approx(3**0.5 * 110 * 0.25 * 2 * 0.8 * 0.7)
    assert case.branches.rating[2] == float("inf")
    assert case.zone_names == {1: "N", 2: "S"}


def test_pandapower_wards_windings_and_dc_line_costs():
    result = pricing.prices(pricing.Scenario(load_case(DATA / "pandapower_windings.json")))
    by_rundcopp = [14.9515, 26.0264, 38.1582, 45.3515, 51.1, 42.9536]
    assert result.buses.lmp[:6].tolist() == pytest.approx(by_rundcopp, abs=1e-3)
    assert result.cost == pytest.approx(3332.867, abs=0.01)
    assert result.dc_lines.received[1] == pytest.approx(11.165048)


def test_pandapower_rules_that_its_tables_do_not_show():
    """A clipped sgen, taps that lack a neutral or an angle, two costs, an island, a DC loss."""
    result = pricing.prices(pricing.Scenario(load_case(DATA / "pandapower_rules.json")))
    by_rundcopp = [10.0, 30.0, 50.0, 37.6954, 32.8085]
    assert result.buses.lmp[:5].tolist() == pytest.approx(by_rundcopp, abs=1e-3)
    assert result.cost == pytest.approx(4919.308, abs=0.01)
    for words in ("cp0_eur", "tap_step_degree", "sn_mva", "no slack"):
        assert any(words in note for note in result.notes)


def test_a_pandapower_dc_line_runs_the_way_its_power_is_set():
    lines = pandapower_with(
        "dcline", from_bus=10, to_bus=7, p_mw=-5, max_p_mw=30, loss_mw=0.02, loss_percent=2
    ).dc_lines  # its OPF takes loss_mw in per unit, here of 50 MVA
    assert [*lines.from_number, *lines.p_max, *lines.loss0, *lines.loss1] == pytest.approx(
        [7, 30, 1, -0.02]
    )


@pytest.mark.parametrize(
    ("table", "columns", "cause"),
    [
        ("motor", {"in_service": True}, "motor 0 is in service"),
        ("trafo", {"tap_dependency_table": True}, "tap table"),
        ("shunt", {"step_dependency_table": True}, "step table"),
        ("switch", {"z_ohm": 2}, "has an impedance"),
        ("impedance", {"xtf_pu": 9}, "differs by direction"),
        ("poly_cost", {"cp2_eur_per_mw2": 1}, "load 3 is not linear"),
        ("load", {"bus": 99}, "a.json"),
        ("gen", {"max_p_mw": "many"}, "a.json"),
    ],
)
def test_pandapower_refusals(table, columns, cause):
    with pytest.raises(InputError, match=cause):
        pandapower_with(table, **columns)


@pytest.mark.parametrize("text", ["[]", '{"case": "pjm5"}', "{", "[" * 100_000], ids=range(4))
def test_other_json_is_refused(text):
    with pytest.raises(InputError, match="pandapower"):
        read_case("a.json", text.encode())


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DATA / "pypsa_grid", tmp_path / "pypsa_grid")


def test_pypsa_prices_are_those_of_its_own_optimiser():
    case = load_case(DATA / "pypsa_grid")
    assert lmp(case) == pytest.approx([11.6204, 45.2707, 40, 29.5444, 12.9116], abs=1e-3)
    assert case.buses.name == ("Z", "A, north", "C", "7", "isle")
    assert case.units.name == ("wind", "gas", "diesel")
    assert case.branches.rating.tolist() == pytest.approx([70, 900, 200, 135])
    assert any("the first of its" in note for note in case.notes)


def test_a_pypsa_folder_always_packs_to_the_same_bytes(folder):
    (folder / "buses.csv").touch()
    (folder / "private.txt").write_text("not part of the grid")
    assert load_case(folder).file_bytes == load_case(DATA / "pypsa_grid").file_bytes


def test_a_pypsa_folder_as_people_edit_and_zip_it(folder, tmp_path):
    path = folder / "generators.csv"
    heading, *rows = (";".join(line.split(",")[::-1]) for line in path.read_text().splitlines())
    lines = [heading.replace("_", " ").title(), *rows, ";;", ""]
    path.write_text("\n".join(lines), encoding="utf-8-sig")
    (folder / "loads-p_set.csv").write_text("\td\n0\t180\n1\t20")
    archive = shutil.make_archive(tmp_path / "upload", "zip", tmp_path, folder.name)
    assert load_case(archive) == load_case(DATA / "pypsa_grid")


def test_a_row_of_totals_is_no_bus_unless_something_is_at_it(folder):
    buses = folder / "buses.csv"
    text = buses.read_text()
    buses.write_text(text + "Total" + "," * text.partition("\n")[0].count(","))
    assert load_case(folder) == load_case(DATA / "pypsa_grid")
    (folder / "stores.csv").write_text("name,bus\ntank,Total")
    assert load_case(folder).buses.name[-1] == "Total"


def test_unreadable_carriers_cost_only_the_emission_rates(folder):
    (folder / "carriers.csv").write_text("name,co2_emissions\ngas,high")
    assert lmp(load_case(folder)) == pytest.approx(lmp(load_case(DATA / "pypsa_grid")))
    assert any("'high' under co2_emissions" in note for note in load_case(folder).notes)


@pytest.mark.parametrize(
    ("table", "text", "cause"),
    [
        ("lines", "name,bus0,bus1,x\nl,Z,C,1", "a limit of 0 .l."),
        ("lines", "name,bus0,bus1,s_nom,type\nl,Z,C,5,Al", "Al do"),
        ("lines", "name,bus0,bus1,x\nl,Z,Q,1", "bus1 'Q'"),
        ("lines", "name,bus0,bus1,x\nl,Z,C,1,5", "line 2: 5 cells"),
        ("generators", "name,bus,p_nom_extendable\nwind,Z,True", "extendable"),
        ("generators", "name;bus;p_nom\nwind;Z;1,5", "decimal point"),
        ("generators", "name,bus,p_nom,p_set\nwind,Z,5,9", "p_set outside"),
        ("generators", "name,bus,active\nwind,Z,no", "'no' under active"),
        ("links", "name,bus0,bus1,marginal_cost_quadratic\nk,Z,C,3", "quadratic cost"),
        ("loads", "name,bus\nrenamed,Z", "loads-p_set.csv has a column 'd'"),
        ("global_constraints", "name,constant\nco2,5", "would change prices"),
        ("buses", "My buses,\nname,v_nom\nZ,230", "does not start with its headings"),
        ("buses", "name\nZ\nZ", "more than once"),
    ],
)
def test_pypsa_refusals(folder, table, text, cause):
    (folder / f"{table}.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_case(folder)


def test_a_zip_may_not_unpack_past_the_limit(monkeypatch):
    monkeypatch.setattr("pricing.grid.readers.limits.MAX_FILE_BYTES", 10**6)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("buses.csv", bytes(10**7))
    with pytest.raises(InputError, match="unpacks to more than"):
        read_case("a.zip", packed.getvalue())
    with pytest.raises(InputError, match="damaged"):
        read_case("a.zip", packed.getvalue()[:-30])
