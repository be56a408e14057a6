"""What do prices do over a year of load, and how likely is a spike?"""

from pricing.dashboard import messages, state, widgets
from pricing.dashboard.hours import answer, controls, source, tabs

widgets.heading("Hours", "What do prices do over a year of load, and how likely is a spike?")
controls.choose()

with messages.guard():
    series = source.series(state.scenario())
    answer.show(series)
    tabs.show(series)
