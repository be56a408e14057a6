"""What a scenario holds. Applying and encoding it need only this, and `Scenario` offers both."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.scenarios import values
from pricing.scenarios.checks import checked_changes
from pricing.scenarios.frozen import FrozenDict

_NONE: FrozenDict[Any, Any] = FrozenDict()


@dataclass(frozen=True, repr=False)
class Definition:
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

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("case", *KEYWORDS)}

    def __repr__(self) -> str:
        changes = "".join(f", {keyword}={value!r}" for keyword, value in self.changes.items())
        return f"Scenario({self.case!r}{changes})"


KEYWORDS = tuple(field.name for field in fields(Definition) if field.kw_only)
