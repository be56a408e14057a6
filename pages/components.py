"""How much is energy, congestion, voltage and loss?"""

from pricing.dashboard import ac, widgets
from pricing.dashboard.components import linear, parts, splits

widgets.heading("Components", "How much is energy, congestion, voltage and loss?")
sections = {
    "Parts by bus": parts.show,
    "Three splits": splits.three_ways,
    "Who serves the next MW": splits.suppliers,
    "Losses": linear.losses,
    "Shift factors": linear.branch_factors,
    "How far to trust it": linear.errors_against_ac,
}
or_dc = ac.offering_dc(parts.show_dc)
widgets.tabs("view", {label: or_dc(section) for label, section in sections.items()})
