"""Where are active and reactive prices high?"""

from pricing.dashboard import maps, widgets

widgets.heading("Maps", "Where are active and reactive prices high?")
widgets.tabs("map", {"DC prices": maps.show_dc, "AC: active and reactive": maps.show_ac})
maps.coordinates_control()
