"""The parametric active-set method. Only checked `Solutions` leave it."""
