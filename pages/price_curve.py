"""How do prices move with load, and where is the next step?"""

from pricing.dashboard import compute, messages, pickers, state, widgets

widgets.heading("Price curve", "How do prices move with load, and where is the next step?")
curve = compute.curve()
buses = pickers.buses()
result = curve.at(state.load())
widgets.tabs(
    "tab",
    {
        "Prices": lambda: widgets.table(result.buses, "prices"),
        "Events": lambda: widgets.table(curve.events, "events"),
    },
)
messages.notes(result.notes)
