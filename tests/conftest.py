import gc
import os
import sys

# Two test workers on two cores run slower when each also starts BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from tests.support.browser import close_browser, server, visit  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    # Without bytecode, each of the many processes that tests start would compile the package again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    gc.set_threshold(20_000)  # collecting takes a twentieth of a run at the default
    config.option.loadscopereorder = False  # xdist would start with the files that have most tests
    if not hasattr(config, "workerinput"):  # compile once, and not inside some test's output
        import pricing.solver.active_set

        pricing.compiled.prepare()


def pytest_collection_modifyitems(items):
    """The browser's files are the longest, so no worker should be left with one at the end."""
    in_browser = {item.path for item in items if item.get_closest_marker("browser")}
    items.sort(key=lambda item: item.path not in in_browser)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(nextitem):
    try:
        return (yield)
    finally:
        if nextitem is None or "visit" not in nextitem.fixturenames:
            close_browser()


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all that was imported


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
