import os
import subprocess
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

from pricing import Scenario, SolverError
from pricing.cli import terminal
from pricing.cli.command import with_shared_options


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("prices pjm5 --load 5000", 3, "0.00 to 1,484.06 MW"),
        ("prices pjm5 --load nan", 2, "finite"),
        ("prices pjm5 --load many", 2, "--load"),
        ("prices pjm55", 2, "Did you mean pjm5"),
        ("prices", 2, "Give a CASE"),
        ("prices pjm5 --scenario x", 2, "not both"),
        ("prices pjm5 --json --csv", 2, "not both"),
        ("prices pjm5 --reference 9", 2, "no bus 9"),
        ("prices pjm5 --voltage-band 1.1,0.9", 2, "wrong way round"),
        ("prices pjm5 --offers absent.csv", 2, "absent.csv"),
        ("prices pjm5 --model ac --continuous", 2, "DC curve"),
        ("curve pjm5 --participation 2=0,5,3=1", 2, "point for decimals"),
        ("curve pjm5 --participation 2=1,2=3", 2, "twice"),
        ("curve pjm5 --participation 2=1,3=-1", 2, "sum to zero"),
        ("curve pjm5 --participation absent.csv", 2, "no file absent.csv"),
        ("curve pjm5 --participation area:4", 2, "no area 4"),
        ("curve pjm5 --branch-out 7", 2, "no branch 7"),
        ("curve pjm5 --bus 9", 2, "no bus 9"),
        ("curve --scenario absent.json", 2, "no file"),
        ("curve --scenario http://localhost:8501/?s=1.90.eN", 2, "truncated"),
        ("scenario import absent.json", 2, "Cannot read"),
    ],
)
def test_errors_go_to_stderr_with_their_status(run, words, status, cause):
    outcome = run(words)
    assert (outcome.status, outcome.out) == (status, "")
    assert cause in outcome.err


@pytest.mark.parametrize(
    ("error", "status"),
    [(SolverError("unproved"), 1), (KeyError(1), 1), (KeyboardInterrupt(), 130)],
)
def test_nothing_ends_in_a_traceback(run, monkeypatch, error, status):
    def fail(*_arguments, **_keywords):
        raise error

    monkeypatch.setattr("pricing.cli.curve.price_curve", fail)
    outcome = run("curve pjm5")
    assert (outcome.status, outcome.out) == (status, "")
    assert "Traceback" not in outcome.err


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("", ("127.0.0.1", 8501, None)),
        ("--port 9000 --db a.db", ("127.0.0.1", 9000, Path("a.db"))),
        ("--db a.db serve --host localhost", ("localhost", 8501, Path("a.db"))),
    ],
)
def test_serving_is_the_default(run, monkeypatch, words, expected):
    calls = []
    server = SimpleNamespace(serve=lambda *arguments: calls.append(arguments))
    monkeypatch.setitem(sys.modules, "pricing.cli.serve", server)
    assert run(words).status == 0
    assert calls == [expected]


def test_an_argument_may_follow_a_case_or_a_scenario():
    seen, app = [], typer.Typer()

    @app.command()
    @with_shared_options
    def study(scenario: Scenario, loads: Annotated[Path, typer.Argument()]):
        seen.append((scenario.branch_outages, loads))

    for words in (["pjm5", "a.csv"], ["--scenario", "A line outage", "b.csv"]):
        CliRunner().invoke(app, words, catch_exceptions=False)
    assert seen == [((), Path("a.csv")), ((2,), Path("b.csv"))]
    assert "LOADS" in str(CliRunner().invoke(app, ["pjm5"]).exception)


def test_only_slow_work_reports_progress(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "time", SimpleNamespace(monotonic=count(0, 0.6).__next__))
    with terminal.progress_on_stderr() as report:
        for fraction in (0.1, 0.2, 0.3):
            report(fraction, "Tracing")
    assert capsys.readouterr() == ("", "Tracing (20%)\n")


def test_an_ascii_terminal_gets_plain_dashes_and_a_closed_pipe_no_complaint():
    command = [sys.executable, "-m", "pricing", "curve", "pjm5"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert b"Branch 6 (D-E) binds" in subprocess.check_output(command, env=environment)
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (1, b"")
