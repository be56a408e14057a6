"""An odd value for any argument of a public call is an answer or a PricingError, never a crash."""

import inspect

import numpy as np
import pandas as pd
import pytest

import pricing

ODD = [np.array([1, 2]), np.array(["dc", "ac"]), pd.NA, 10**400, object(), [[]], {"a": pd.NA}]
SCENARIO = pricing.Scenario(pricing.load_case("pjm5"), hubs={"hub": {2: 1}})
CURVE = pricing.price_curve(SCENARIO)
SERIES = pricing.price_series(SCENARIO, [700.0, 900.0])
RISK = pricing.price_risk(SCENARIO, 900, 50)
USUAL = {
    "scenario": SCENARIO,
    "other": SCENARIO,
    "load": 900,
    "lmp": CURVE.lmp(900),
    "mean": 900,
    "spread": 50,
    "source": "pjm5",
    "place": 2,
    "price": 30,
    "hour": 0,
    "buses": [2],
}
CALLS = [
    *(pricing.load_case, pricing.price_curve, pricing.prices, pricing.hub_prices, pricing.compare),
    *(pricing.price_series, pricing.price_risk, pricing.system_pattern, pricing.screen_outages),
    *(CURVE.lmp, CURVE.cost, CURVE.at, CURVE.dispatch, CURVE.flows, CURVE.shares, CURVE.describe),
    *(CURVE.critical_loads, CURVE.continuous_lmp, SERIES.lmp_at, SERIES.pattern_at),
    *(RISK.mean, RISK.chance_above, RISK.quantiles),
]


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__qualname__)
def test_odd_values_are_refused_in_words(call):
    parameters, crashes, refusals = inspect.signature(call).parameters, [], 0
    usual = USUAL | {"loads": [700.0]}
    needed = {
        name: usual[name]
        for name, p in parameters.items()
        if p.default is p.empty and name in usual
    }
    for name in (name for name, p in parameters.items() if p.kind is not p.VAR_KEYWORD):
        for at, value in enumerate(ODD):
            try:
                call(**needed | {name: value})
            except pricing.PricingError as error:
                refusals += 1
                assert len(str(error)) < 600
            except Exception as error:
                crashes.append((name, at, type(error).__name__))
    assert crashes == []
    assert refusals
