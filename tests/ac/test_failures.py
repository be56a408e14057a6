"""Refusals, the optimality check, the fallback, progress, cancelling and threads."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pricing import InfeasibleError, InputError, SolverError
from pricing.ac import MODELS, ac_prices, ipopt, linear, solve_ac, worker
from pricing.ac.check import EXACT, SETTLED, failed_conditions
from pricing.ac.problem import build_problem
from tests.support.ac_cases import bus, line, network_of, offer, ring, unit

DEAD = {"bus": [bus(50, 5)]}
NO_REACTIVE = {"gen": lambda rows: [unit(row[0], row[8], (0, 0)) for row in rows]}
NO_VOLTAGE = {"bus": lambda rows: [[*row[:11], 0, 0] for row in rows]}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("tables", "keywords", "options", "words"),
    [
        ({}, {"contingencies": [1]}, {}, "cannot honour contingencies"),
        ({}, {"interfaces": {"cut": ({1: 1}, -50, 50)}}, {}, "cannot honour interfaces"),
        (NO_REACTIVE, {}, {}, "no reactive data"),
        (NO_VOLTAGE, {}, {}, "no upper voltage limit above 0 at Bus 10"),
        ({}, {}, {"reference": 99}, "no bus 99"),
        (DEAD, {}, {"reference": 50}, "Bus 50 is dead"),
        ({}, {}, {"decomposition": "fair"}, "decomposition must be .* not 'fair'"),
        ({}, {}, {"decomposition": np.array(["a", "b"])}, "decomposition must be"),
        ({}, {}, {"decomposition": pd.NA}, "decomposition must be"),
        ({}, {}, {"load": float("nan")}, "finite number"),
    ],
)
def test_refused_by_name_before_any_solve(model, tables, keywords, options, words):
    calls = []
    arguments = {"load": 300, "model": model, "progress": lambda *call: calls.append(call)}
    with pytest.raises(InputError, match=words):
        ac_prices(network_of(ring(**tables), **keywords), **arguments | options)
    assert not calls


def test_independent_split_needs_the_full_model():
    with pytest.raises(InputError, match=r"'independent'.*'linear-ac'"):
        ac_prices(network_of(ring()), 300, "linear-ac", decomposition="independent")


def test_load_may_not_change_sign():
    with pytest.raises(InfeasibleError, match="change sign at Bus 20"):
        ac_prices(network_of(ring(), participation={20: 1}), 250, "ac")


STRANDED = {"bus": [bus(50, 10, 9)], "gen": [unit(50, 30, (-2, 2))], "gencost": [offer(5)]}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("tables", "load", "words"),
    [
        ({}, 1000, "290.00 MW short"),
        ({}, 600, "could not"),
        (STRANDED, 310, "reactive power at Bus 50"),
        ({"bus": [bus(50, 30)], "branch": [line(40, 50, 0.1, 20)]}, 330, "Bus 50|Branch 6"),
    ],
)
def test_no_dispatch_is_no_proof_and_offers_dc(model, tables, load, words):
    with pytest.raises(InfeasibleError, match=r"not a proof.*DC prices") as caught:
        ac_prices(network_of(ring(**tables)), load, model)
    assert caught.match(words)
    assert caught.value.limits[0] in str(caught.value)


@pytest.fixture(scope="module")
def optimum():
    network = network_of(ring())
    return build_problem(network, 300), solve_ac(network, 300, "ac").answer


@pytest.mark.parametrize("tolerance", [EXACT, SETTLED])
def test_check_catches_each_fault(optimum, tolerance):
    problem, point = optimum

    def failed(problem=problem, **changes):
        return failed_conditions(problem, replace(point, **changes), tolerance)

    assert failed() == []
    assert failed(build_problem(problem.network, 300.02)) == ["balance"]
    assert failed(build_problem(network_of(ring(), ratings={2: 109.9}), 300)) == ["limits"]
    assert failed(build_problem(network_of(ring(), ratings={2: 110.1}), 300)) == ["signs"]
    assert failed(prices=point.prices * 1.002) == ["stationarity"]
    assert failed(prices=point.prices + 0.1 * (np.arange(8) == 6)) == ["stationarity"]
    assert "signs" in failed(flow_duals=-point.flow_duals)
    assert "signs" in failed(bound_duals=-point.bound_duals)
    assert failed(prices=point.prices * np.nan) == ["finite numbers"]


def test_solvers_word_is_not_enough(monkeypatch):
    monkeypatch.setitem(ipopt.OPTIONS, "tol", 1.0)
    monkeypatch.setitem(ipopt.OPTIONS, "compl_inf_tol", 0.1)
    monkeypatch.setitem(ipopt.OPTIONS, "constr_viol_tol", 1e-7)
    with pytest.raises(SolverError, match=r"solve succeeded.*withheld"):
        ac_prices(network_of(ring()), 300, "ac")


def test_fallback_is_named_and_drops_the_unsettled_rounds(monkeypatch):
    monkeypatch.setattr(linear, "MOST_ROUNDS", 3)
    calls = []
    result = ac_prices(network_of(ring()), 300, "linear-ac", progress=lambda *c: calls.append(c))
    assert (result.model, result.rounds) == ("ac", ())
    assert "did not settle" in result.notes[0]
    fractions = [fraction for fraction, _ in calls]
    assert fractions == sorted(fractions)
    assert "full AC" in calls[-1][1]


def test_progress_goes_by_round():
    calls = {}
    result = ac_prices(network_of(ring()), 300, "linear-ac", progress=calls.__setitem__)
    assert [int(text.split()[-1]) for text in calls.values()] == [*range(1, len(result.rounds) + 1)]
    assert 0 <= min(calls) < max(calls) < 1


class Stop(BaseException):
    """As Streamlit stops a script."""


def raise_stop():
    raise Stop


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("interrupt", "error"),
    [(raise_stop, Stop), (lambda: signal.raise_signal(signal.SIGINT), KeyboardInterrupt)],
)
def test_cancelling_stops_the_solver_and_leaves_it_usable(
    model, interrupt, error, monkeypatch, capfd
):
    monkeypatch.setattr(worker, "_REPORT_SECONDS", 0.001)
    statuses, solve = [], ipopt._solve
    monkeypatch.setattr(ipopt, "_solve", lambda *given: statuses.append(solve(*given)[1]))
    threads, network = threading.active_count(), network_of("pglib_opf_case240_pserc")

    def progress(fraction, text):
        if fraction > 0:
            interrupt()

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(error):
            ac_prices(network, network.base_load, model, progress=progress)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert statuses == (["User_Requested_Stop"] if model == "ac" else [])
    assert threading.active_count() == threads
    assert capfd.readouterr() == ("", "")
    monkeypatch.undo()
    assert ac_prices(network_of(ring()), 300, "ac").model == "ac"


def test_threads_get_their_own_answers():
    network = network_of("pglib_opf_case30_ieee")
    jobs = [(load, model) for load in (200, 240, 280) for model in MODELS]
    with ThreadPoolExecutor(len(jobs)) as pool:
        together = list(pool.map(lambda job: ac_prices(network, *job).cost, jobs))
    alone = [ac_prices(network, load, "ac").cost for load, _ in jobs]
    assert together == pytest.approx(alone, abs=0.01)


def test_fresh_process_loads_solvers_late_and_prints_nothing(tmp_path):
    (tmp_path / "ipopt.opt").write_text("print_level 5\nmax_iter 1\n")
    script = (
        "import sys, pricing, pricing.ac as ac\n"
        "assert not {'casadi', 'clarabel', 'cvxpy'} & set(sys.modules)\n"
        "ac.ac_prices(pricing.Scenario(pricing.load_case('pjm5')).network, 900, 'ac')\n"
        "assert not {'clarabel', 'cvxpy'} & set(sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")
