"""Curves to test identities on: the reference cases, and awkward random scenarios."""

from functools import cache

import numpy as np

import pricing
from tests.support.random_grids import random_case, random_changes
from tests.support.shared import read_reference, shared_files

REFERENCE_CASES = shared_files("reference/dc/*.json", "reference/edge/*.json")


@cache
def named_curve(name):
    return pricing.price_curve(pricing.Scenario(pricing.load_case(name)))


@cache
def reference_curve(path):
    return pricing.price_curve(pricing.Scenario(pricing.load_case(read_reference(path)[0])))


@cache
def random_curves(count=60):
    """Pairs of a scenario and its curve. Every fourth is secure against all contingencies."""
    found, seed = [], 0
    while len(found) < count:
        seed += 1
        case = random_case(seed)
        secure = {"contingencies": "all"} if seed % 4 == 0 else {}
        try:
            scenario = pricing.Scenario(case, **secure, **random_changes(case, seed))
            found.append((scenario, pricing.price_curve(scenario)))
        except (pricing.InputError, pricing.InfeasibleError):
            continue
    return found


def some(items, most):
    """At most this many, evenly spread, with the first and the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[place] for place in places]


def inner_loads(curve, most):
    """Loads well inside some of the curve's segments."""
    starts, widths = curve.breakpoints[:-1], np.diff(curve.breakpoints)
    return some((starts + 0.4 * widths)[widths > 1e-2], most)
