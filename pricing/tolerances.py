"""When two numbers of the DC model count as equal. Each has its unit and its reason."""

# The KKT check accepts this much. Both are far below any figure that is shown.
CHECK_MW = 2e-5  # off a balance, a bound or a limit
CHECK_PRICE = 1e-6  # $/MWh off stationarity or a multiplier's sign

# Less than this is nothing: no slack, no load shed, no distance from a breakpoint. It is well
# inside the check, so a point that is moved this far still passes.
ZERO_MW = 1e-6
# $/MWh. Less than this is no shadow price and no price step. It is well above the tie-break.
ZERO_PRICE = 1e-7

# $/MWh. Tied offers are told apart by up to this much, which stops the pivots from cycling.
TIE_BREAK = 1e-9
# MW. The rounding that builds up in a flow on a large grid.
ROUNDING_MW = 1e-8
# A share of the largest value beside it. A smaller pivot, rate or weight is rounding.
RELATIVE = 1e-9
# MW per MW. The rounding in one shift factor.
EPSILON = 1e-12
