"""A screen's rows against the same outages, each priced as a scenario of its own."""

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.studies.screen.outages import Outage


def assert_equals_one_by_one(scenario, table):
    load = table.attrs["load"]
    base = pricing.prices(scenario, load)
    for row in table.itertuples():
        try:
            alone = pricing.prices(Outage(row.kind, row.row).added_to(scenario), load)
        except pricing.InfeasibleError:
            assert row.status == "infeasible", row
            assert np.isnan([row.cost, row.cost_change, row.price_change]).all(), row
            assert row.reason.startswith("No dispatch serves the load: "), row
        else:
            _assert_same(row, base, alone)


def _assert_same(row, base, alone):
    assert row.status == "ok", row
    assert row.cost == pytest.approx(alone.cost, rel=1e-9, abs=1e-4), row
    assert row.cost_change == pytest.approx(alone.cost - base.cost, abs=1e-3), row
    assert row.dead_buses == alone.buses.lmp.isna().sum(), row
    assert row.unserved == pytest.approx(alone.buses.unserved.clip(lower=0).sum(), abs=1e-4), row

    changes = alone.buses.lmp - base.buses.lmp
    sure = changes[alone.buses.unique & base.buses.unique].dropna()
    if len(sure):
        assert abs(row.price_change) >= sure.abs().max() - 1e-4, row
    if not pd.isna(row.price_change_bus):
        expected = changes[row.price_change_bus]
        assert row.price_change == pytest.approx(expected, rel=1e-7, abs=1e-4), row
    if not row.open_prices and changes.notna().any():
        assert abs(row.price_change) == pytest.approx(changes.abs().max(), rel=1e-7, abs=1e-4), row

    if all(each.buses.unique.all() and each.constraints.unique.all() for each in (base, alone)):
        new = {name for name, _ in _sides(alone) - _sides(base)}
        assert set(filter(None, row.new_constraints.split("; "))) == new, row


def _sides(result):
    return set(zip(result.constraints.name, result.constraints.direction, strict=True))
