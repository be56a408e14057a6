"""What did my change do?"""

from pricing.dashboard import messages, navigation, state, widgets
from pricing.dashboard.compare import at_a_load, baseline
from pricing.dashboard.hours import compare as over_hours
from pricing.dashboard.hours.source import has_dated_outages

widgets.heading("Compare", "What did my change do?")
before, after = baseline.choose(), state.scenario()

if before == after and not has_dated_outages():
    messages.say("The two are the same so far. Edit the scenario, or compare against a saved one.")
    navigation.link("scenario", "Edit the scenario")

with messages.guard():
    widgets.tabs(
        "over",
        {
            "At one load": lambda: at_a_load.show(before, after),
            "Over the hours": lambda: over_hours.show(before, after),
        },
    )
