"""A base case plus changes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.network import Network
from pricing.scenarios import values
from pricing.scenarios.apply import apply, edit_case
from pricing.scenarios.checks import checked_changes
from pricing.scenarios.frozen import FrozenDict

_NONE: FrozenDict[Any, Any] = FrozenDict()


@dataclass(frozen=True, repr=False)
class Scenario:
    """A case and the changes to it. Make an edited copy with `dataclasses.replace`.

    Buses go by number, units and branches by 1-based row, power in MW and prices in $/MWh.
    Everything is checked here, and held sorted and frozen, so equal contents make equal scenarios.
    docs/scenarios.md says what each keyword means and how they combine.
    """

    case: Case
    _: KW_ONLY
    participation: Mapping[int, float] | None = None
    branch_outages: Sequence[int] = ()
    unit_outages: Sequence[int] = ()
    loads: Mapping[int, float] = _NONE
    fixed_loads: Mapping[int, float] = _NONE
    new_units: Sequence[tuple[int, float, float]] = ()
    new_branches: Sequence[tuple[int, int, float, float]] = ()
    unit_limits: Mapping[int, tuple[float, float]] = _NONE
    ratings: Mapping[int, float] = _NONE
    offers: Mapping[int, float | Sequence[tuple[float, float]]] = _NONE
    hubs: Mapping[str, Mapping[int, float]] = _NONE
    contingencies: Sequence[int] | str = ()
    interfaces: Mapping[str, tuple[Mapping[int, float], float, float]] = _NONE
    shortage_price: float | None = None
    overload_price: float | None = None
    voltage_band: tuple[float, float] | None = None
    reactive_cost: Mapping[int, float] | str = _NONE
    unit_names: Mapping[int, str] = _NONE
    branch_names: Mapping[int, str] = _NONE

    def __post_init__(self) -> None:
        if not isinstance(self.case, Case):
            raise InputError(
                f"A scenario starts from a Case, not {values.shown(self.case)}. "
                "Get one from pricing.load_case."
            )
        for keyword, value in checked_changes(self.case, vars(self)).items():
            object.__setattr__(self, keyword, value)

    @property
    def changes(self) -> dict[str, Any]:
        """The keywords that differ from their defaults."""
        return {keyword: value for keyword in KEYWORDS if (value := getattr(self, keyword))}

    @cached_property
    def edited_case(self) -> Case:
        """The case with its new elements, edits and outages."""
        return edit_case(self)

    @cached_property
    def network(self) -> Network:
        """What the solvers take."""
        return apply(self)

    def link(
        self,
        base: str,
        page: str | None = None,
        load: float | None = None,
        buses: Iterable[int] | None = None,
    ) -> str:
        """A link to the server at `base`. It holds the whole scenario, so any install opens it."""
        from pricing.scenarios.links import checked_view, view_to_link

        return view_to_link(checked_view(self, page=page, load=load, buses=buses), base)

    @staticmethod
    def from_link(link: str) -> "Scenario":
        """The scenario in a link. It warns if the catalogue's case has changed since."""
        from pricing.scenarios.links import view_from_link, warn_of

        view = view_from_link(link)
        warn_of(view.notices)
        return view.scenario

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("case", *KEYWORDS)}

    def __repr__(self) -> str:
        changes = "".join(f", {keyword}={value!r}" for keyword, value in self.changes.items())
        return f"Scenario({self.case!r}{changes})"


KEYWORDS = tuple(field.name for field in fields(Scenario) if field.kw_only)
