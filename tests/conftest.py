import os
import sys

# Two test workers on two cores run slower when each also starts BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from tests.support.browser import chromium, profile, server, visit  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_database(tmp_path, monkeypatch):
    monkeypatch.setenv("LMP_ATLAS_DB", str(tmp_path / "default.db"))


_MAIN = sys.modules["__main__"]


@pytest.fixture(autouse=True)
def own_main_module():
    """AppTest leaves its script as `__main__`, which a process spawned later would run again."""
    sys.modules["__main__"] = _MAIN


def _fail_if_skipped(report):
    if report.skipped and os.environ.get("LMP_ATLAS_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"A skipped test fails this run: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))
