"""The Maps page: DC and AC prices on the grid, and the ways to select a bus on it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from pricing.dashboard import (
    ac,
    browser,
    compute,
    focus,
    messages,
    navigation,
    reference,
    state,
    widgets,
)
from pricing.dashboard.price_curve import answer
from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.fuels import emission_notes
from pricing.grid.notes import reverse_flow_notes
from pricing.model.losses import DC_MODELS
from pricing.model.prices import Prices
from pricing.studies.congestion import congestion_at
from pricing.tables import read_coordinates
from pricing.views import components, congestion, maps
from pricing.views.escape import markdown
from pricing.views.layout import Points, case_layout, given_layout, has_coordinates
from pricing.views.maps import Colouring
from pricing.views.network_map import NetworkMap

_DC_SCALES = {"fit": "Fit to this load", "fixed": "Same at every load"}
_AC_SCALE = "ac_scale"  # the option
_AC_COLOURS = {"lmp": "Price"} | {part: f"{part.capitalize()} part" for part in maps.AC_PARTS}
_AC_COLOURS["vm"] = maps.VOLTAGE.title
_COMPUTED = "The layout is computed from the branches, so it is not geography."
_FILE = "coordinates"  # the option that holds the hash of a stored file


def show_dc() -> None:
    curve, at = focus.on_curve()
    network, parts = curve.problem.network, dict(maps.DC_COLOURINGS)
    if network.shortage_price is None:
        del parts["shortage"]
    if state.model() == "dc":
        del parts["loss"]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        titles = {part: each.title for part, each in parts.items()}
        part = widgets.choice("Colour by", "colour", titles, width=190)
        colouring, against = parts[part], None
        if part not in ("lmp", "emissions"):
            against = reference.choose()
        elif widgets.choice("Colour scale", "scale", _DC_SCALES, width=190) == "fixed":
            colouring = answer.of_curve(
                "one scale", lambda: maps.on_one_scale(curve, parts[part]), part
            )
        st.space("stretch")
        focus.steps(at)
    picture = st.container()  # above what comes and goes, so that it holds still between steps
    side = focus.side(curve, at)
    result = curve.at(at.load, side, against)

    table = components.part_table(network.case, result.buses)
    if part == "emissions":
        with picture:
            notes = _draw_emissions(result, colouring)
        unique = ["unique_emissions"] * (not result.buses.unique_emissions.all())
        table = table.filter(["name", "lmp"]).join(result.buses[[colouring.column, *unique]])
    else:
        del parts["emissions"]
        with picture:
            _summary(result)
            notes = _draw("dc_map", result, colouring, list(parts.values()))
    if result.constraints.empty:
        with picture:
            widgets.text(congestion.in_words(curve, congestion_at(curve, at.load, side), at.load))
    _notes(notes, result)
    _bus_table(table, "prices by bus", decimals=colouring.decimals)


def _draw_emissions(result: Prices, colouring: Colouring) -> list[str]:
    caveats = [*maps.emission_doubts(result), *emission_notes(state.scenario().network)]
    _summary(result, maps.emissions_in_words, caveats)
    if result.buses.marginal_emissions.isna().all():
        navigation.link("scenario", "Give fuels or emission rates")
        return []
    notes = _draw("dc_map", result, colouring, [colouring, maps.DC_COLOURINGS["lmp"]])
    return [maps.MARGINAL, *notes]


def show_ac() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        part = widgets.choice("Colour by", "colour", _AC_COLOURS, width=180)
        held = _ac_scale_control()
        ac.voltage_band()
        model = widgets.choice("Model", "ac_model", ac.MODELS, width=130)
        against = reference.choose() if part in maps.AC_PARTS else None
    with ac.offering_dc(lambda: state.set_options(map=None)):
        result = ac.prices(model, against)
        _summary(result)
        colourings = [maps.VOLTAGE] if part == "vm" else maps.ac_colourings(part)
        details = list(dict.fromkeys([*maps.ac_colourings("lmp"), *colourings, maps.VOLTAGE]))
        notes = []
        if held:
            try:
                basis = ac.prices(model, against, at=held)
                colourings = [maps.on_the_scale_of(basis, each) for each in colourings]
                notes.append(maps.scale_in_words(basis.load, held[0].voltage_band))
            except ac.NoAnswer:
                notes.append("The scale was fixed where there is no AC answer, so it is fitted.")
        for column, each in zip(st.columns(len(colourings)), colourings, strict=True):
            with column:
                st.subheader(markdown(each.title), anchor=False)
                key = "reactive_map" if each.column.startswith("rlmp") else "active_map"
                notes += _draw(key, result, each, details, half=len(colourings) > 1)
        _notes([*notes, ac.who_answered(result)], result)
        table = components.part_table(state.scenario().edited_case, result.buses, ("", "rlmp_"))
        _bus_table(table, "AC prices by bus", headers=components.HEADERS, decimals=3)


def _ac_scale_control() -> ac.Point | None:
    """The scenario and load whose scale is kept: the load and band at which it was fixed."""
    scenario, kept = state.scenario(), state.option(_AC_SCALE)
    try:
        load, *band = map(float, kept.split(","))
        changes: dict[str, Any] = {"voltage_band": band or None}
        held = replace(scenario, **changes), load
    except (ValueError, InputError):
        held, kept = None, ",".join(map(str, [state.load(), *(scenario.voltage_band or ())]))
    scales = {"fit": "Fit to this load", kept: "Same at every load and band"}
    widgets.choice("Colour scale", _AC_SCALE, scales, width=240)
    return held


def _draw(
    key: str, result: Prices, colouring: Colouring, details: list[Colouring], half: bool = False
) -> list[str]:
    """Draw a map, on `half` of the page or all of it. Returns the notes that go with it."""
    scenario = state.scenario()
    points, notes = layout()
    drawn = NetworkMap(scenario, points, result, colouring, details, half or browser.is_narrow())
    if (bus := focus.chosen_bus()) is not None:
        drawn.select(bus)
    show_map(drawn, key, drawn.bus_at, focus.choose_bus)
    return [*drawn.notes, *notes]


def show_map(
    drawn: NetworkMap,
    key: str,
    element_at: Callable[[Any], int | None],
    choose: Callable[[int], object],
) -> None:
    # The user's zoom outlives a change of load or colour.
    drawn.figure.update_layout(uirevision=state.scenario().case.digest + state.option(_FILE))

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][-1:]:
            if (element := element_at(point)) is not None:
                choose(element)

    widgets.chart(drawn.figure, key, on_select=messages.guarded(clicked), selection_mode="points")


def _summary(
    result: Prices,
    in_words: Callable[[Case, Prices, int | None], str] = maps.in_words,
    caveats: Sequence[str] = (),
) -> None:
    """The map in words, beside the search for a bus."""
    scenario, bus, is_dc = state.scenario(), focus.chosen_bus(), result.model in DC_MODELS
    words, links, search = st.columns([4, 1.5, 1.7], vertical_alignment="center")
    with words:
        widgets.text(in_words(scenario.edited_case, result, bus))
    if bus is not None and pd.notna(result.buses.lmp[bus]):
        with links, st.container(gap="xsmall"):
            if is_dc:
                navigation.link("congestion", "Why this price?", explain="why-this-price")
            navigation.curve_link(f"fixed-load:{bus}", "Add load here" + " (DC)" * (not is_dc))
    with search:
        focus.search("Find a bus", placeholder="Find a bus", label_visibility="collapsed")
    sent = result.dc_lines.sent.to_numpy()
    messages.caveats([*caveats, *reverse_flow_notes(scenario.network, sent)])


def _notes(notes: list[str], result: Prices) -> None:
    on_rates = emission_notes(state.scenario().network)  # said above the layer that they bear on
    messages.notes([*notes, *(note for note in result.notes if note not in on_rates)])


def _bus_table(table: pd.DataFrame, name: str, **keywords: Any) -> None:
    """A table by bus, in which a click on a row selects its bus."""

    def clicked() -> None:
        for row, _ in st.session_state[name]["selection"]["cells"]:
            focus.choose_bus(int(table.index[row]))

    keywords |= {"on_select": messages.guarded(clicked), "selection_mode": "single-cell"}
    with st.expander("Prices by bus"):
        st.caption("Click a row to select its bus.")
        widgets.table(table, name, key=name, **keywords)


def coordinates_control() -> None:
    with st.expander("Bus coordinates"), messages.section(_FILE):
        is_own = has_coordinates(state.scenario().case)
        st.caption(
            ("The case has its own coordinates." if is_own else _COMPUTED)
            + " To place the buses yourself, give a table of bus, x and y, or of bus, longitude "
            "and latitude."
        )
        widgets.upload_list("A CSV or Excel table of coordinates", "coordinates_file", _keep)
        if state.option(_FILE):
            label = "Use the case's coordinates" if is_own else "Use the computed layout"
            widgets.button(label, _forget, "computed_layout")


def _keep(name: str, content: bytes) -> None:
    given_layout(state.scenario().case, read_coordinates((name, content)))
    state.set_options(**{_FILE: state.library().files.put(name, content)})


def _forget() -> None:
    state.set_options(**{_FILE: None})


def layout() -> tuple[Points, list[str]]:
    """Where every map draws the buses, and notes on that."""
    with st.spinner("Laying out the map"):
        return _layout()


def _layout() -> tuple[Points, list[str]]:
    case, file_hash = state.scenario().case, state.option(_FILE)

    def given() -> tuple[Points, list[str]]:
        return given_layout(case, read_coordinates(state.library().files.get(file_hash)))

    if not file_hash:
        return case_layout(case)
    try:
        return compute.remember("layout", (case.digest, file_hash), given)
    except InputError:
        return case_layout(case)[0], [
            "This link's coordinates are not on this server, or are for another case, so they are "
            "not used. Upload them under Bus coordinates, on the Maps page."
        ]
