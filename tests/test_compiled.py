import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pricing
from pricing import compiled

ROOT = Path(pricing.__file__).parents[1]
CURVES = """
import json, pricing
names = ("pjm5", "pglib_opf_case24_ieee_rts__api", "pglib_opf_case118_ieee")
curves = [pricing.price_curve(pricing.Scenario(pricing.load_case(name))) for name in names]
figures = [[*c.knots[:3], c.knots[-1], *c.lmp(0.9 * c.knots[-1])] for c in curves]
"""


def run(code, *paths, **environment):
    environment["PYTHONPATH"] = os.pathsep.join(map(str, (*paths, ROOT)))
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_the_same_code_runs_without_compiling():
    here = {}
    exec(CURVES, here)
    done = run(f"{CURVES}print(json.dumps(figures))", NUMBA_DISABLE_JIT="1")
    for plain, fast in zip(json.loads(done.stdout), here["figures"], strict=True):
        np.testing.assert_allclose(plain, fast, rtol=1e-9, atol=1e-7)
    assert not done.stderr


@pytest.fixture
def twice(tmp_path):
    """Runs a compiled function whose kernel is in another file."""
    header = "from pricing.compiled import compiled, kernel\n"
    outer = "from inner import scaled\n@compiled\ndef outer(x: float):\n    return scaled(x)\n"
    (tmp_path / "outer.py").write_text(header + outer)

    def call(factor, before="", **environment):
        inner = f"@kernel\ndef scaled(x):\n    return {factor} * x\n"
        (tmp_path / "inner.py").write_text(header + inner)
        code = f"{before}\nimport outer\nprint(outer.outer(1.0))"
        done = run(code, tmp_path, PYTHONDONTWRITEBYTECODE="1", **environment)
        return float(done.stdout), done.stderr.strip()

    return call


def test_it_compiles_once_with_a_message_and_again_when_a_kernel_changes(twice, tmp_path):
    folder = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert twice(2, **folder) == (2, compiled.MESSAGE)
    assert twice(2, **folder) == (2, "")
    assert twice(3, **folder) == (3, compiled.MESSAGE)


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME is Linux's")
@pytest.mark.parametrize("has_home", [True, False])
def test_a_read_only_install_works(twice, tmp_path, has_home):
    # Root can write anywhere, so the package is made read-only by refusing its folders.
    refuse = f"""
import pathlib
make = pathlib.Path.mkdir
def mkdir(path, *given, **named):
    if not ({has_home} and path.is_relative_to({str(tmp_path)!r})):
        raise PermissionError(path)
    make(path, *given, **named)
pathlib.Path.mkdir = mkdir
"""
    home = tmp_path / "home"
    assert twice(2, refuse, XDG_CACHE_HOME=str(home), NUMBA_CACHE_DIR="") == (2, compiled.MESSAGE)
    assert bool(list(home.rglob("*.nbc"))) == has_home
    assert not list((ROOT / "pricing").rglob("outer.outer*"))


def test_a_long_way_to_a_first_dispatch_can_be_cancelled():
    class Cancelled(BaseException):
        pass

    def cancel(*_):
        raise Cancelled

    stressed = pricing.Scenario(pricing.load_case("pglib_opf_case2853_sdet"))
    with pytest.raises(Cancelled):
        pricing.prices(stressed, progress=cancel)
