"""Where can a load or a plant connect, and which rating is worth raising?"""

from pricing.dashboard import widgets
from pricing.dashboard.sites import buses, upgrades

widgets.heading("Sites", "Where can a load or a plant connect, and which rating is worth raising?")
widgets.tabs("build", {"Buses": buses.show, "Upgrades": upgrades.show})
