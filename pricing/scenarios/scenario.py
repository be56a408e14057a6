"""A base case plus changes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from pricing.grid.case import Case
from pricing.grid.network import Network
from pricing.scenarios import urls
from pricing.scenarios.along import Along
from pricing.scenarios.apply import edit_case, to_network
from pricing.scenarios.definition import Definition
from pricing.scenarios.document import checked_buses, checked_load, warn_of


@dataclass(frozen=True, repr=False)
class Scenario(Definition):
    """A case and the changes to it. Make an edited copy with `dataclasses.replace`.

    Buses go by number, units and branches by 1-based row, power in MW and prices in $/MWh.
    Everything is checked here, and held sorted and frozen, so equal contents make equal scenarios.
    docs/scenarios.md says what each keyword means and how they combine.
    """

    @cached_property
    def edited_case(self) -> Case:
        """The case with its new elements, edits and outages."""
        return edit_case(self)

    @cached_property
    def network(self) -> Network:
        """What the solvers take."""
        return to_network(self, self.edited_case)

    def link(
        self,
        base: str,
        page: str | None = None,
        load: float | None = None,
        buses: Iterable[int] | None = None,
        *,
        along: Along = "load",
    ) -> str:
        """A link to the server at `base`. It holds the whole scenario, so any install opens it."""
        settings = urls.view_settings(checked_load(load), checked_buses(self.case, buses))
        settings |= urls.axis_settings(self.edited_case, along)
        return urls.to_link(base, page, settings, {urls.SCENARIO_KEY: self})

    @staticmethod
    def from_link(link: str) -> "Scenario":
        """The scenario in a link. It warns if the catalogue's case has changed since."""
        opened = urls.from_query(Scenario, urls.split(link)[1])[urls.SCENARIO_KEY]
        warn_of(opened.notices)
        return opened.scenario
