"""What do prices do over the hours, and how likely is a spike?"""

from pricing.dashboard import messages, state, widgets
from pricing.dashboard.hours import answer, controls, tabs

widgets.heading("Hours", "What do prices do over the hours, and how likely is a spike?")
controls.choose()

with messages.guard():
    series = answer.priced(state.scenario())
    answer.show(series)
    tabs.show(series)
