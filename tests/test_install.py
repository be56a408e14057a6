"""LMP Atlas as a stranger installs it: in a clean environment, away from the checkout.

These fetch every dependency, so `make test` leaves them to `make test-install`.
"""

import json
import os
import subprocess
import sys
import venv

import pytest

from pricing.scenarios.links import PAGES
from tests.support.browser import Tab, launched, new_profile, serving
from tests.support.shared import ROOT

pytestmark = [pytest.mark.install, pytest.mark.browser]


def built_wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    (wheel,) = folder.glob("*.whl")
    return str(wheel)


@pytest.fixture(scope="module", params=["wheel", "git"])
def program(request, tmp_path_factory):
    """The installed `lmp-atlas`, in a folder with a space and accents in its name."""
    folder = tmp_path_factory.mktemp(request.param) / "déjà vu"
    venv.create(folder, with_pip=True)
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    source = built_wheel(folder / "dist") if request.param == "wheel" else f"git+{ROOT.as_uri()}"
    install = ["-m", "pip", "install", "--quiet", "-c", ROOT / "constraints.txt", source]
    subprocess.run([scripts / "python", *install], check=True, cwd=folder)
    return scripts / "lmp-atlas"


@pytest.fixture(autouse=True)
def away_from_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)


def test_it_prices_a_case(program):
    answer = json.loads(subprocess.check_output([program, "prices", "pjm5", "--json"]))
    expected = [15.8256, 23.6798, 26.6985, 35, 10]
    assert [bus["lmp"] for bus in answer["buses"]] == pytest.approx(expected, abs=1e-3)


def test_a_missing_extra_names_where_this_copy_came_from(program):
    words = [program, "screen", "pjm5", "--scheduler", "unused"]
    ended = subprocess.run(words, capture_output=True, text=True)
    assert ended.returncode == 2
    assert "lmp-atlas[dask] @" in ended.stderr
    assert "file://" in ended.stderr


def test_it_serves_every_page(program, tmp_path):
    with serving(tmp_path, [program]) as url, launched() as chromium:
        profile, headings = new_profile(chromium), []
        for page in PAGES:
            tab = Tab(chromium, f"{url}/{'' if page == PAGES[0] else page}", profile)
            headings.append(tab.page.locator("h1").inner_text())
            assert "Page not found" not in tab.text
            tab.page.close()
    assert len(set(headings)) == len(PAGES)
