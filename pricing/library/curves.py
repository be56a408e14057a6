"""A curve in the cache, with the summary of its prices, which reads every bus in every segment."""

from dataclasses import fields

from pricing.curve.along import curve_from_arrays
from pricing.curve.axes import Axis
from pricing.curve.curve import PriceCurve
from pricing.curve.segments import PriceSummary
from pricing.grid.network import Network
from pricing.library.codecs import Arrays

_SUMMARY = {f"summary_{each.name}": each.name for each in fields(PriceSummary)}


def to_arrays(curve: PriceCurve) -> Arrays:
    summary = curve.segments.summary
    return curve.to_arrays() | {key: getattr(summary, name) for key, name in _SUMMARY.items()}


def from_arrays(network: Network, axis: Axis | None, arrays: Arrays) -> PriceCurve:
    curve = curve_from_arrays(axis, arrays) if axis else PriceCurve.from_arrays(network, arrays)
    curve.segments.summary = PriceSummary(*(arrays[key] for key in _SUMMARY))
    return curve
