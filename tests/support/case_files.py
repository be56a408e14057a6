"""The five-bus teaching case as text, to be edited into good and bad files."""

from dataclasses import fields

import numpy as np

import pricing
from pricing.grid.load import read_case
from tests.support.shared import ROOT

PJM5_FILE = ROOT / "pricing" / "grid" / "data" / "pjm5.m"
PJM5_TEXT = PJM5_FILE.read_text()
PJM5_PRICES = [15.8256, 23.6798, 26.6985, 35, 10]  # MATPOWER's, at 900 MW
NEXT_LINE = PJM5_TEXT.count("\n") + 1


def read_text(text):
    return read_case("grid.m", text.encode())


def pjm5_with(statements):
    return read_text(PJM5_TEXT + statements)


def lmp(case, **changes):
    return pricing.prices(pricing.Scenario(case, **changes)).buses.lmp.to_numpy()


def assert_same_numbers(table, other, skip=(), rtol=1e-9):
    for column in fields(table):
        value = getattr(table, column.name)
        if isinstance(value, np.ndarray) and column.name not in skip:
            wanted = getattr(other, column.name)
            np.testing.assert_allclose(value, wanted, rtol=rtol, atol=1e-12, err_msg=column.name)
