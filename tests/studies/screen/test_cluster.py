"""A real Dask cluster, on loopback."""

import re
import socket
import sys

import psutil
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import pricing
from pricing.studies.runner import cluster
from tests.support.shared import ROOT

LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def scenario():
    return pricing.Scenario(pricing.load_case("pglib_opf_case57_ieee"))


def test_a_cluster_gives_the_local_table_also_when_a_worker_is_killed(scenario, tmp_path):
    local = pricing.screen_outages(scenario)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, local_directory=tmp_path, silence_logs=50, **LOOPBACK
    ) as running:
        address = running.scheduler_address
        assert_frame_equal(pricing.screen_outages(scenario, scheduler=address), local)

        victim, killed_at = psutil.Process(running.workers[0].pid), []

        def kill_once(done, _phrase):
            if done > 0 and not killed_at:
                victim.kill()
                killed_at.append(done)

        table = pricing.screen_outages(scenario, scheduler=address, progress=kill_once)
        assert 0 < killed_at[0] < 1
        assert_frame_equal(table, local)

        with Client(running) as own:
            table = pricing.screen_outages(scenario, branches=[1, 2], units=[], scheduler=own)
            assert own.status == "running"
        assert table.cost.equals(local.cost[:2])


def test_a_cluster_without_workers_does_not_hang(scenario, monkeypatch):
    monkeypatch.setattr(cluster, "WORKERS_WITHIN", 0.1)
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as empty,
        pytest.raises(pricing.InputError, match="no workers"),
    ):
        pricing.screen_outages(scenario, scheduler=empty)


def test_a_scheduler_that_stops_midway_gives_a_message(scenario):
    with (
        LocalCluster(n_workers=0, silence_logs=50, **LOOPBACK) as doomed,
        pytest.raises(pricing.SolverError, match="stopped the work"),
    ):
        address = doomed.scheduler_address
        pricing.screen_outages(scenario, scheduler=address, progress=lambda *_: doomed.close())


def test_an_unreachable_scheduler_is_named(scenario, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_WITHIN", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(pricing.InputError, match=f"Cannot reach a Dask scheduler at {address}"):
            pricing.screen_outages(scenario, scheduler=address)


@pytest.mark.parametrize("address", ["", "tcp://", 8786])
def test_what_is_no_address_is_refused(scenario, address):
    with pytest.raises(pricing.InputError, match="must be an address"):
        pricing.screen_outages(scenario, scheduler=address)


def test_a_missing_extra_says_how_to_install_it(scenario, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(pricing.InputError, match=re.escape(f'pip install "{ROOT}[dask]"')):
        pricing.screen_outages(scenario, scheduler="unused")
