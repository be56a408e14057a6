"""Workers on this machine: the same table, and nothing left behind, however the screen ends."""

import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

import pricing
from pricing.studies.screen import processes, runners
from pricing.studies.screen.outages import Outage


@pytest.fixture(scope="module")
def scenario():
    return pricing.Scenario(pricing.load_case("pglib_opf_case30_ieee"))


@pytest.fixture
def started(monkeypatch):
    workers, start = [], processes._start_worker

    def recorded():
        workers.append(worker := start())
        return worker

    monkeypatch.setattr(processes, "_start_worker", recorded)
    yield workers
    assert all(worker.returncode is not None for worker in workers)


def test_a_killed_worker_is_replaced_and_each_gets_the_case_once(scenario, started, monkeypatch):
    cases, tasks, ask = [], [], processes._ask

    def spied(worker, question):
        (tasks if isinstance(question, list) else cases).append(worker.pid)
        if isinstance(question, list) and len(tasks) == 3:
            worker.kill()
        return ask(worker, question)

    monkeypatch.setattr(processes, "_ask", spied)
    table = pricing.screen_outages(scenario, workers=2)
    assert_frame_equal(table, pricing.screen_outages(scenario))
    assert len(cases) == len(set(cases)) == len(started) == 3


def test_an_interrupt_ends_the_workers(scenario, started):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pricing.screen_outages(scenario, workers=2, progress=interrupt)
    assert len(started) == 2


def test_an_outage_that_kills_its_workers_costs_only_its_own_row(scenario, monkeypatch):
    def ask(_worker, outages):
        if Outage("branch", 2) in outages:
            raise processes._Died
        return [{**outage._asdict(), "status": "ok", "reason": ""} for outage in outages]

    monkeypatch.setattr(processes._Crew, "_worker", lambda _: None)
    monkeypatch.setattr(processes, "_ask", ask)
    table = pricing.screen_outages(scenario, workers=2)
    assert table[table.status == "failed"].name.tolist() == ["Branch 2 (1–3)"]
    assert "died" in table.reason[1]


def test_workers_that_cannot_start_give_a_message(scenario, monkeypatch):
    def stillborn():
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        return subprocess.Popen([sys.executable, "-S", "-c", ""], **pipes)

    monkeypatch.setattr(processes, "_start_worker", stillborn)
    with pytest.raises(pricing.SolverError, match="end as soon as they start"):
        pricing.screen_outages(scenario, workers=2)


def test_the_callers_script_is_not_run_again(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "import pricing\n"
        "scenario = pricing.Scenario(pricing.load_case('pjm5'))\n"
        "print(len(pricing.screen_outages(scenario, workers=2)))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("11\n", "")


@pytest.mark.parametrize("workers", [None, 1, "auto"])
def test_a_small_screen_starts_no_process(scenario, started, workers):
    assert len(pricing.screen_outages(scenario, workers=workers)) == 47
    assert not started


def test_a_long_screen_moves_to_every_core(scenario, monkeypatch):
    counts = []

    def elsewhere(screener, outages, workers):
        counts.append(workers)
        yield screener.rows(outages)

    monkeypatch.setattr(runners, "in_processes", elsewhere)
    monkeypatch.setattr(runners, "usable_cores", lambda: 5)
    monkeypatch.setattr(runners.time, "thread_time", iter(range(1000)).__next__)
    table = pricing.screen_outages(scenario, workers="auto")
    assert counts == [5]
    assert_frame_equal(table, pricing.screen_outages(scenario))
