"""What do prices do over many hours of load?"""

from pricing.studies.series.inputs import SeriesInputs, series_inputs
from pricing.studies.series.result import PriceSeries, solved
from pricing.studies.series.solve import price_series, solve_series

__all__ = ["PriceSeries", "SeriesInputs", "price_series", "series_inputs", "solve_series", "solved"]
