"""What will prices be at new loads, judging from history alone?

After Zhou, Tesfatsion and Liu: while the same units and lines stay at their limits, dispatch,
flows and prices are affine in the loads, so each such pattern can be fitted from past hours.
"""

from pricing.studies.forecast.learn import learn_patterns
from pricing.studies.forecast.model import Forecast, PatternModel
from pricing.studies.forecast.scoring import Backtest, backtest

__all__ = ["Backtest", "Forecast", "PatternModel", "backtest", "learn_patterns"]
