"""The .m reader's language. Every expected value is what GNU Octave gives."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import InputError, load_case
from pricing.grid.case import Case
from pricing.grid.load import read_case
from pricing.grid.readers.matpower_m import read_fields
from tests.support.case_files import NEXT_LINE, PJM5_TEXT, pjm5_with, read_text

VALUES = [
    ("x = -2^2", [[-4]]),
    ("x = 2^-1^2", [[0.25]]),
    ("x = 2^3^2", [[64]]),
    ("x = 2*-3^2 + 12/3/2 - 1 - 1", [[-18]]),
    ("x = [1 -2, 3 - 4, 5-6, 7 + 8 +9]", [[1, -2, -1, -1, 15, 9]]),
    ("x = [1 - 2\n 3 -  4]", [[-1], [-1]]),
    ("a = 3; x = [a -1 a' (2) a(1) -a]", [[3, -1, 3, 2, 3, -3]]),
    ("x = [(1 -2) 1e3 .5 5. +2E-1]", [[-1, 1000, 0.5, 5, 0.2]]),
    ("x = [1 2 ... ] not the end\n 3; % ]\n 4 5 6;;]", [[1, 2, 3], [4, 5, 6]]),
    ("x = [1 2; 3 4]' * [1; 10]", [[31], [42]]),
    ("x = 6./[1 2 3].^2 .* [1 2 3]", [[6, 3, 2]]),
    ("x = [0:0.1:0.3, 3:-1:2, 5:4, 1:1+1]", [[0, 0.1, 0.2, 0.3, 3, 2, 1, 2]]),
    ("a = [1 2 3; 4 5 6]; x = [a(end, end-1) a(2) a(end) a(:)']", [[5, 4, 6, 1, 4, 2, 5, 3, 6]]),
    ("a = [1 2 3; 4 5 6]; k = [1 2]; x = a(k(end), end)", [[6]]),
    ("x = [1 2; 3 4]; x(end+1, :) = [5 6]; x(1, :) = []", [[3, 4], [5, 6]]),
    ("x = [1 2; 3 4]; x(:, 4) = [7 8]", [[1, 2, 0, 7], [3, 4, 0, 8]]),
    ("x = [1 2; 3 4]; x(x(:, 1) > 1 & x(:, 2) ~= 0, 2) = 9", [[1, 2], [3, 9]]),
    ("x = [1 2; 3 4]; x(x > 1) = [7 8 9]", [[1, 8], [7, 9]]),
    ("x = [1 2; 3 4]; x(:, [1 2]) = x(:, [2 1])", [[2, 1], [4, 3]]),
    ("x = []; x(end+1) = 4; x(3) = 5", [[4, 0, 5]]),
    ("x = [1 2]; y = x; y(1) = 9; s.a = x; t = s; t.a(2) = 9; x = [x s.a]", [[1, 2, 1, 2]]),
    ("x = find(ismember([5; 6; 7], [7 5]) | ~[1; 1; 1])", [[1], [3]]),
    (
        "x = [round([-2.5 0.5 1.5]) max([1 9; 5 2]) min(3, [1 7]) sum([1 2])]",
        [[-3, 1, 2, 5, 9, 1, 3, 3]],
    ),
    (
        "[~, n] = size(ones(2, 3)); x = [repmat([n 1], 1, 2) zeros(1) length(1:4)]",
        [[3, 1, 3, 1, 0, 4]],
    ),
    ("x = 1; if 0, x = unknown(2); elseif [1 1] == 1, x = 3; else, x = 4; end", [[3]]),
    ("x = 0 && unknown || 2 > 1", [[1]]),
    ("x = 1;\n%{\nx = 2;\n%{\n%}\nx = 3;\n%}\n%{ a plain comment\nx = x + 10;", [[11]]),
    (
        "define_constants; x = [PD RATE_A ANGMIN PF PMAX APF MU_PMAX COST]",
        [[3, 6, 12, 14, 9, 21, 22, 5]],
    ),
    ("[a, b, c, d, e, f, g] = idx_bus; k = idx_dcline; x = [d g k.LOSS1]", [[4, 3, 17]]),
]


@pytest.mark.parametrize(("code", "value"), VALUES)
def test_values_are_matlabs(code, value):
    fields, _ = read_fields("grid.m", code.encode())
    np.testing.assert_allclose(fields["x"], np.array(value, dtype=float), strict=False)
    assert fields["x"].shape == np.shape(value)


@pytest.mark.parametrize(
    "statements",
    [
        "return\nmpc.bus(2, 3) = 1;",
        "disp('read'); clc; format long; warning off\nend",
        "old = mpc; old.bus(2, 3) = 1; clear old",
        "mpc.gentype = {'a', 1; 'b', 2}; mpc.notes = ['two ' 'parts'];",
        "# Octave's comment\nendfunction",
        "mpc.bus_name = ['A '; 'B '; 'C '; 'D '; 'E '];",
        "mpc.bus_name{2} = 'x'; mpc.bus_name(2) = {\"B\"};",
    ],
)
def test_statements_that_change_nothing(statements):
    assert pjm5_with(statements) == load_case("pjm5")


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("mpc = scale_load(2, mpc);", "scale_load"),
        ("eval('mpc.bus(2, 3) = 1');", "eval"),
        ("disp(evalc('x'));", "evalc"),
        ("my_edits", "my_edits"),
        ("load other", "load"),
        ("while 1, end", "loop"),
        ("try, mpc.bus(2, 3) = 1; end", "try"),
        ("if 1, mpc.bus(2, 3) = 1;", "never closed"),
        ("function y = sqrt(x)", "second function"),
        ("mpc.bus(2, PD) = 1;", "PD"),
        ("mpc.bus(0, 3) = 1;", "subscript 0"),
        ("mpc.bus(2.5, 3) = 1;", "subscript 2.5"),
        ("x = mpc.bus(6, 3);", "subscript 6"),
        ("mpc.bus(:, 3) = [1 2];", "do not fit"),
        ("mpc.bus(2, 3) = [];", "whole rows"),
        ("mpc.bus(2, 3) = '5';", "text"),
        ("mpc.bus(2, 3) = 1 / [1 2];", "one number"),
        ("mpc.bus(2, 3) = 3i;", "3i"),
        ("mpc.bus(2, 3) = −5;", "−5"),
        ("mpc(2).bus = 1;", "plain struct"),
        ("mpc.A = sparse(1, 1, 1);", "user-defined"),
        ("mpc = toggle_dcline(mpc, 'off');", "status"),
        ("x = [1 2\nmpc.y = [3];", "never closed"),
        ("x = 'open", "quote"),
        ("%{\nmpc.bus(2, 3) = 1;", "block comment"),
        ("x = [2\t0\t0\t3\t0,11\t5,0\t150,0];", "point"),
    ],
)
def test_other_statements_are_refused_by_line(statement, cause):
    with pytest.raises(InputError, match=f"grid.m, line {NEXT_LINE}: .*{cause}"):
        pjm5_with(statement)


@pytest.mark.parametrize(
    "bomb",
    [
        "x = 1:1e12;",
        "x = 1:Inf;",
        "x = zeros(1e6);",
        "x = zeros(1e12, 0);",
        "x = repmat(1:1000, 1e4, 1e4);",
        "x = (1:1e5)' * (1:1e5);",
        "x = (1:1e5)' + (1:1e5);",
        "mpc.bus(1e7, 1e7) = 1;",
        "k = ones(1, 1e5); x = mpc.bus(k, k);",
        "x = " + "(" * 5000 + "1" + ")" * 5000,
        "x = " + "-" * 5000 + "1",
        "x" + ".x" * 5000 + " = 1",
        "if 1, " * 5000,
        "x.a = 1;" + "x.a = x;" * 100,
        "\n" * 3_000_001,
    ],
    ids=lambda bomb: bomb[:30].strip(),
)
def test_bombs_are_refused_before_they_take_memory(bomb):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            pjm5_with(bomb)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("step", ["x = [x x];", "x = [x; x];", "x = x + x;"])
def test_work_is_bounded_over_many_statements(step, monkeypatch):
    monkeypatch.setattr("pricing.grid.readers.matlab.interpreter.MAX_COMPUTED_CELLS", 100_000)
    with pytest.raises(InputError, match="limit"):
        pjm5_with("x = 1:1000;" + step * 100)


def test_a_long_sum_is_not_deep():
    assert pjm5_with("mpc.bus(2, 3) = 0" + " + 1" * 2000).buses.load[1] == 2000


def test_lines_are_counted_past_comments_and_continuations():
    text = "%{\nold\n%}\nx = 1 + ...\n2;\n" + PJM5_TEXT.partition("\n")[2]
    text = text.replace("\t3\t4\t0.00297", "\t3\t77\t0.00297")
    line = text[: text.index("\t77\t")].count("\n") + 1
    with pytest.raises(InputError, match=rf"line {line} \(branch row 5\): bus 77"):
        read_text(text)


def words(text):
    return text.split()


PIECES = st.sampled_from(
    [
        *"[](){};,:'\"=+-*/^~&|<.% \n\t",
        *words("mpc mpc.bus mpc.gen mpc.gencost mpc.branch mpc.dcline mpc.bus_name mpc.baseMVA "),
        *words("mpc.version end if else ... %{ %} 0 1 2 -1 1e300 1e-300 NaN Inf [] {} 'a' (:,1) "),
    ]
)
EXPRESSIONS = st.recursive(
    st.sampled_from(words("0 1 2 -1 .5 NaN Inf 1e300 [] {} 'a' {'a'} : end mpc mpc.gen x true ")),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            words(
                "[{0},{1}] [{0};{1}] {{{0},{1}}} ({0})' {0}:{1} {0}*{1} {0}^{1} {0}>{1} ~{0} "
                "x({0}) x({0},{1}) x{{{0}}} mpc.bus_name({0}) zeros({0},{1}) size({0},{1}) "
                "max({0}) sum({0},{1}) find({0}) repmat({0},{1}) struct({0},{1}) length({0}) "
            )
        ),
        inner,
        inner,
    ),
    max_leaves=4,
)
TARGETS = st.sampled_from(
    words(
        "x x({0}) x({0},{1}) x{{{0}}} mpc.bus({0},{1}) mpc.gen({0}) "
        "mpc.gencost({0},{1}) mpc.gencost mpc.branch(:,{0}) mpc.dcline mpc.baseMVA "
        "mpc.version mpc.bus_name mpc.area_name mpc.A "
    )
)


def assert_case_or_refusal(data):
    try:
        case = read_case("grid.m", data)
    except InputError as error:
        assert "grid.m" in str(error)
    else:
        assert isinstance(case, Case)
        assert np.isfinite([case.base_load, *case.units.p_max, *case.branches.x]).all()


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, len(PJM5_TEXT)), st.integers(0, 6), PIECES | st.text(max_size=2)),
        min_size=1,
        max_size=3,
    )
)
def test_a_damaged_file_gives_a_case_or_a_refusal(edits):
    text = PJM5_TEXT
    for at, removed, added in edits:
        text = text[:at] + added + text[at + removed :]
    assert_case_or_refusal(text.encode())


@settings(max_examples=150)
@given(TARGETS, EXPRESSIONS, EXPRESSIONS, EXPRESSIONS)
def test_any_assignment_gives_a_case_or_a_refusal(target, row, column, value):
    statements = f"x = [1 2; 3 4]; {target.format(row, column)} = {value};"
    assert_case_or_refusal((PJM5_TEXT + statements).encode())


@given(st.binary(max_size=40))
def test_any_bytes_give_a_case_or_a_refusal(data):
    assert_case_or_refusal(data)
