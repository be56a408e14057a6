"""What is released keeps working: a name may gain arguments, but keeps the ones that it has."""

import inspect
import signal
import subprocess
import sys
from functools import reduce
from importlib import import_module

import pytest

import pricing
from tests.support.shared import ROOT

# Those after a star are keywords, and may move.
ARGUMENTS = {
    "load_case": "source",
    "price_curve": "scenario window progress * along load model",
    "prices": "scenario load model reference decomposition progress",
    "hub_prices": "scenario lmp",
    "compare": "scenario other load * loads",
    "price_series": "scenario loads availability outages * mapping peak date_order decimal "
    "progress",
    "price_risk": "scenario mean spread * draws",
    "system_pattern": "scenario load buses",
    "learn_patterns": "history progress",
    "screen_outages": "scenario load branches units * ranges workers scheduler progress",
    "screen_sites": "scenario * size load buses kv areas offer workers scheduler progress",
    "screen_upgrades": "scenario * add load workers scheduler progress",
    "Library.sites": "self scenario * size load buses kv areas offer workers scheduler progress",
    "Library.upgrades": "self scenario * add load workers scheduler progress",
    "History": "loads dispatch flows lmp capacities limits",
    "Scenario": "case * participation branch_outages unit_outages loads fixed_loads new_units "
    "new_branches unit_limits ratings offers hubs contingencies interfaces shortage_price "
    "overload_price voltage_band reactive_cost unit_names branch_names",
    "Scenario.link": "self base page load buses",
    "Scenario.from_link": "link",
    "PriceCurve.lmp": "self load side",
    "PriceCurve.losses": "self load",
    "PriceCurve.cost": "self load",
    "PriceCurve.at": "self load side reference",
    "PriceCurve.dispatch": "self load",
    "PriceCurve.flows": "self load",
    "PriceCurve.shares": "self load side",
    "PriceCurve.critical_loads": "self load",
    "PriceCurve.describe": "self load",
    "PriceCurve.continuous_lmp": "self load neutral",
    "Library": "path",
    "Library.save": "self name scenario notes replace",
    "Library.load": "self name",
    "Library.search": "self text trash",
    "Library.rename": "self name new_name",
    "Library.duplicate": "self name new_name",
    "Library.set_notes": "self name notes",
    "Library.delete": "self name",
    "Library.restore": "self name new_name",
    "Library.export": "self name",
    "Library.import_file": "self file_name content name replace",
    "Library.link": "self scenario base page load buses other",
    "Library.open_link": "self link",
    "Library.curve": "self scenario window progress * along load model",
    "Library.prices": "self scenario load model reference decomposition progress",
    "Library.series": "self scenario loads availability outages * progress",
    "Library.screen": "self scenario load branches units * ranges workers scheduler progress",
}


@pytest.mark.parametrize(("name", "arguments"), ARGUMENTS.items())
def test_a_public_call_keeps_its_arguments(name, arguments):
    signature = inspect.signature(reduce(getattr, name.split("."), pricing))
    positional, _, keywords = (part.split() for part in arguments.partition("*"))
    assert list(signature.parameters)[: len(positional)] == positional
    assert set(keywords) <= set(signature.parameters)
    signature.bind(*positional, **dict.fromkeys(keywords))


RELEASED_NAMES = {
    "pricing.grid.export": "to_matpower",
    "pricing.opf.ac": "AcSolution next_mw shift_factors solve_ac split_prices",
    "pricing.studies.ac_trust": "ac_trust",
    "pricing.studies.forecast": "backtest",
    "pricing.studies.history": "read_history write_history",
    "pricing.tables": "HourlyTable read_coordinates read_hourly read_limits read_loads read_offers "
    "read_outages read_weights safe_csv",
    "pricing.views.escape": "markdown plotly",
}


@pytest.mark.parametrize(("module", "names"), RELEASED_NAMES.items())
def test_what_the_manual_once_imported_still_imports(module, names):
    assert set(names.split()) <= set(dir(import_module(module)))


def test_every_export_exists_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in pricing.__all__ if f"`{name}" not in manual] == []
    assert [getattr(pricing, name).__name__ for name in pricing.__all__] == pricing.__all__
    assert not hasattr(pricing, "price_curves")


def test_the_package_and_its_help_load_neither_streamlit_nor_a_solver():
    program = (
        "import sys\n"
        "from pricing import *\n"
        "from pricing.cli import main\n"
        "price_curve(Scenario(load_case('pjm5')))\n"
        "try:\n"
        "    main(['--help'])\n"
        "finally:\n"
        "    print('loaded:', {'streamlit', 'cvxpy', 'casadi'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "Usage" in output
    assert output.endswith("loaded: set()\n")


def test_ctrl_c_while_the_command_starts_is_quiet():
    program = (
        "import sys\n"
        "def interrupt(event, arguments):\n"
        "    if event == 'import' and arguments[0] == 'pandas':\n"
        "        raise KeyboardInterrupt\n"
        "sys.addaudithook(interrupt)\n"
        "from pricing.cli import main\n"
        "main(['prices', 'pjm5'])"
    )
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True)
    assert (ended.returncode, ended.stderr) == (128 + signal.SIGINT, b"")
