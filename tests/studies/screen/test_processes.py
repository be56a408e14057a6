"""Workers on this machine: the same table, and nothing left behind, however the screen ends."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from pandas.testing import assert_frame_equal

import pricing
from pricing.studies.runner import Work, places
from pricing.studies.runner.job import DIED, run_task


@pytest.fixture(scope="module")
def scenario():
    return pricing.Scenario(pricing.load_case("pglib_opf_case30_ieee"))


def workers(parent=None):
    found = []
    for child in psutil.Process(parent).children():
        with suppress(psutil.Error):
            found += [child] * ("popen_loky" in " ".join(child.cmdline()))
    return found


def test_a_killed_worker_is_replaced(scenario):
    seen = set()

    def kill_one(*_):
        is_first = not seen
        seen.update(workers())
        if is_first:
            min(seen, key=lambda each: each.pid).kill()

    table = pricing.screen_outages(scenario, workers=2, progress=kill_one)
    assert_frame_equal(table, pricing.screen_outages(scenario))
    assert len(seen) > 2
    assert not workers()


def test_an_interrupt_ends_the_workers(scenario):
    def interrupt(*_):
        assert len(workers()) == 2
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pricing.screen_outages(scenario, workers=2, progress=interrupt)
    assert not workers()


class Poisoned:
    largest_task = 2

    def rows(self, numbers):
        if 2 in numbers:
            os._exit(1)
        return [-number for number in numbers]

    def failed(self, _number, reason):
        return reason


def test_an_item_that_kills_its_workers_costs_only_its_own_result():
    work = Work(Poisoned(), range(1, 6), "numbers")
    work.run(2, None, None)
    assert work.results == [-1, DIED, -3, -4, -5]


def test_workers_that_cannot_start_give_a_message(monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\nif 'popen_loky' in ' '.join(sys.orig_argv): os._exit(1)"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(pricing.SolverError, match="end as soon as they start"):
        pricing.screen_outages(pricing.Scenario(pricing.load_case("pjm5")), workers=2)


def test_the_callers_script_is_not_run_again(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "import pricing\n"
        "scenario = pricing.Scenario(pricing.load_case('pjm5'))\n"
        "print(len(pricing.screen_outages(scenario, workers=2)))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("11\n", "")


@pytest.mark.parametrize("count", [None, 1, "auto"])
def test_a_small_screen_starts_no_process(scenario, count):
    seen = []
    table = pricing.screen_outages(
        scenario, workers=count, progress=lambda *_: seen.extend(workers())
    )
    assert (len(table), seen) == (47, [])


def test_a_long_screen_moves_to_every_core(scenario, monkeypatch):
    counts = []

    def elsewhere(screener, outages, workers):
        counts.append(workers)
        yield run_task(outages, screener)

    monkeypatch.setattr(places, "in_processes", elsewhere)
    monkeypatch.setattr("loky.cpu_count", lambda: 5)
    monkeypatch.setattr(places.time, "thread_time", iter(range(0, 1000, 5)).__next__)
    table = pricing.screen_outages(scenario, workers="auto")
    assert counts == [5]
    assert_frame_equal(table, pricing.screen_outages(scenario))


def test_ctrl_c_while_the_workers_start_is_quiet():
    with subprocess.Popen(
        [sys.executable, "-m", "pricing", "screen", "pglib_opf_case300_ieee", "--workers", "2"],
        stderr=subprocess.PIPE,
        start_new_session=True,
        # A test run in the background would pass on that it ignores the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as screen:
        while screen.poll() is None and not workers(screen.pid):
            time.sleep(0.02)
        time.sleep(0.2)
        os.killpg(screen.pid, signal.SIGINT)
        assert b"Traceback" not in screen.communicate()[1]
    assert screen.returncode == 128 + signal.SIGINT
