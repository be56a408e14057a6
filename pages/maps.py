"""Where are active and reactive prices high?"""

from pricing.dashboard import widgets
from pricing.dashboard.maps import ac, canvas, dc

widgets.heading("Maps", "Where are active and reactive prices high?")
widgets.tabs("map", {"DC prices": dc.show, "AC: active and reactive": ac.show})
canvas.coordinates_control()
