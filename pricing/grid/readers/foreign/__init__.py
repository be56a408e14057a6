"""PSS/E, pandapower and PyPSA files, through the optional powerio package.

powerio puts impedances, taps and shunts in per unit. What it ignores or reorders is taken from the
file itself, or refused.
"""
