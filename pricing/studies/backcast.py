"""How close are a series' prices to published ones?"""

import re
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.arrays import Bools, Floats
from pricing.grid.case import Case
from pricing.grid.labels import bus_title, listing
from pricing.studies.timetable import as_table, counted, lined_up
from pricing.tables import DateOrder, HourlyTable, read_hourly
from pricing.tables.cells import quoted, quoted_list
from pricing.tables.headers import as_label, vocabulary, words

if TYPE_CHECKING:
    from pricing.studies.series.periods import Solved

# Words that a heading may add to its bus. "Congestion" and "loss" are not among them.
_OF_A_PRICE = vocabulary(
    "bus node at lmp lbmp price prices locational marginal nodal settlement point total value "
    "da dam rt day ahead real time $ usd per mw mwh"
)
_LONGEST_SHIFT = 14  # hours: the furthest that a local clock is from UTC
_SHIFT_GAIN = 0.8  # a shift is likely if it leaves less than this share of the error
_CENT = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """Our prices against published ones, in $/MWh, wherever an hour and a bus have both.

    `mean_error` is the unweighted mean absolute error, and `bias` the mean of ours minus theirs.
    `buses` and `hours` have those two for each, then the means `lmp` and `published`, and `count`,
    the number of prices compared. `notes` begins with what was left out.
    """

    mean_error: float
    bias: float
    buses: pd.DataFrame
    hours: pd.DataFrame
    notes: tuple[str, ...]
    _warnings: tuple[str, ...]  # the notes that change what the error means
    _ours: pd.DataFrame  # hours by buses, NaN unless both are known
    _published: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Score: {' '.join([in_words(self), *self._warnings])}>"


def in_words(found: Score) -> str:
    hours, buses = (int((each["count"] > 0).sum()) for each in (found.hours, found.buses))
    return (
        f"The mean error is {found.mean_error:,.{decimals(found)}f} $/MWh and the bias "
        f"{found.bias:+z,.{decimals(found)}f}, over {counted(hours)} and {buses:,} "
        f"{'bus' if buses == 1 else 'buses'} whose published mean is "
        f"{np.nanmean(found._published):z,.2f} $/MWh."
    )


def decimals(found: Score) -> int:
    """Enough to show an error of under a cent."""
    return 4 if found.mean_error < 10 * _CENT else 2


def score(
    solved: "Solved",
    prices: Any,
    *,
    date_order: DateOrder | None = None,
    decimal: str | None = None,
) -> Score:
    """`prices` is a DataFrame or a file of hours by buses, which go by number or name."""
    inputs, case = solved.inputs, solved.inputs.network.case
    read = partial(read_hourly, date_order=date_order, decimal=decimal)
    table = as_table(_as_given(prices), "published prices", read)
    columns, unused = _bus_columns(case, table.values.columns)
    hours = HourlyTable(pd.DataFrame(index=inputs.index), pd.Series(), inputs.clock, ())
    given, on_match = lined_up(table, hours, "table of published prices")
    buses, taken = np.array(list(columns)), list(columns.values())
    published = given[:, taken]
    if np.isinf(published).any():
        raise InputError("A published price is infinite. Leave it empty (NaN) if it is not known.")
    ours = solved.by_hour(len(buses), lambda part: part.lmp_at(buses), wide=False)
    both = ~np.isnan(ours + published)
    if not both.any():
        raise InputError(
            f"No hour has both a price of ours and a published one. {solved.left_out} Give prices "
            "for hours that are priced."
        )
    in_file = table.values.iloc[:, taken].notna().any(axis=1).sum()
    warnings = [
        *_hours_left_out(solved.priced, published, in_file),
        *_buses_left_out(case, buses, both),
        *[f"Columns left out, which are no bus's price: {quoted_list(unused)}."] * bool(unused),
        *on_match,
        *_shift(ours, published),
    ]
    labels = inputs.index, pd.Index(case.buses.number[buses], name="bus")
    first, second = (pd.DataFrame(np.where(both, p, np.nan), *labels) for p in (ours, published))
    errors = (ours - published)[both]
    return Score(
        float(np.abs(errors).mean()),
        float(errors.mean()),
        _errors(first, second),
        _errors(first.T, second.T),
        (*warnings, *(f"Published prices: {note}" for note in table.notes)),
        tuple(warnings),
        first,
        second,
    )


def _as_given(prices: Any) -> Any:
    """A DataFrame with times or buses among its cells is read as the file that it came from."""
    if not isinstance(prices, pd.DataFrame) or prices.empty:
        return prices
    is_plain = all(kind.kind in "fiu" for kind in prices.dtypes)
    if is_plain and prices.index.inferred_type not in ("string", "mixed"):
        return prices
    has_labels = prices.index.dtype.kind != "i"
    return "The table of published prices", prices.to_csv(index=has_labels).encode()


def _bus_columns(case: Case, labels: pd.Index) -> tuple[dict[int, int], list[str]]:
    """Each bus's column by position, in the case's order, and the labels that name no bus."""
    exact: dict[Hashable, set[int]] = defaultdict(set)
    loose: dict[Hashable, set[int]] = defaultdict(set)
    for bus, name in enumerate(case.buses.name):
        exact[name.strip().casefold()].add(bus)
        for text in (name, bus_title(case, bus)):
            loose[_telling_words(text)].add(bus)
    for bus, number in enumerate(case.buses.number.tolist()):
        exact[number] = loose[(str(number),)] = {bus}
    exact[""] = loose[()] = set()

    columns: dict[int, int] = {}
    unused = []
    for column, label in enumerate(labels):
        text = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
        found = exact[as_label(text.strip().casefold())] or loose[_telling_words(text)]
        if len(found) > 1:
            numbers = listing(case.buses.number[sorted(found)].tolist())
            raise InputError(
                f"The published prices name {quoted(text)}, which could be bus {numbers}. "
                "Use the bus's number."
            )
        if not found:
            unused.append(text)
        elif (first := columns.setdefault(bus := min(found), column)) != column:
            raise InputError(
                f"The published prices have both {quoted(labels[first])} and {quoted(text)} for "
                f"{bus_title(case, bus)}. Keep one."
            )
    if not columns:
        raise InputError(
            f"The published prices name no bus of {case.name}: they have {quoted_list(unused)}. "
            f"Give a row for each hour and a column for each bus, such as {case.buses.number[0]}."
        )
    return dict(sorted(columns.items())), unused


def _telling_words(heading: str) -> tuple[str, ...]:
    plain = re.sub(r"(?i)\(r\)$|MWHr", "", heading)  # "$/MWHr", and what the reader leaves of it
    return tuple(word for word in words(plain) if word not in _OF_A_PRICE)


def _errors(ours: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """A row for each column."""
    error = ours - published
    means = {"mean_error": error.abs(), "bias": error, "lmp": ours, "published": published}
    return pd.DataFrame({name: each.mean() for name, each in means.items()}).assign(
        count=error.count().to_numpy()
    )


def _hours_left_out(priced: Bools, published: Floats, in_file: int) -> list[str]:
    given = ~np.isnan(published).all(axis=1)
    causes = {
        "no price of ours": np.count_nonzero(~priced),
        "no published price": np.count_nonzero(priced & ~given),
    }
    notes = []
    if lost := sum(causes.values()):
        why = " and ".join(f"{count:,} with {cause}" for cause, count in causes.items() if count)
        notes.append(f"The score leaves out {lost:,} of {counted(len(priced))}: {why}.")
    if (beyond := in_file - given.sum()) > 0:
        notes.append(f"Published hours outside the period, and not used: {beyond:,}.")
    return notes


def _buses_left_out(case: Case, buses: np.ndarray, both: Bools) -> list[str]:
    notes, scored = [], both.any(axis=0)
    if lost := np.delete(case.buses.number, buses[scored]).tolist():
        notes.append(
            f"The score leaves out {len(lost):,} of {len(case.buses):,} buses, which lack a "
            f"published price or one of ours: {listing(lost)}."
        )
    if gaps := np.count_nonzero(~both[both.any(axis=1)][:, scored]):
        notes.append(f"Single prices that are missing, and left out: {gaps:,}.")
    return notes


def _shift(ours: Floats, published: Floats) -> list[str]:
    """A note if the published prices fit much better some hours earlier or later."""
    both = ~np.isnan(ours + published)
    first, second = (pd.DataFrame(each).where(both).mean(axis=1) for each in (ours, published))
    now, reach = (first - second).abs(), min(_LONGEST_SHIFT, int(first.count()) // 4)
    gains = {}
    for hours in range(-reach, reach + 1):
        moved = (first - second.shift(-hours)).abs()
        # Both errors are taken over the same hours, so that dropping a spike is no gain.
        before, after = now[moved.notna()].mean(), moved[now.notna()].mean()
        if before > _CENT and after < _SHIFT_GAIN * before:
            gains[hours] = after / before
    if not gains:
        return []
    best = min(gains, key=gains.__getitem__)
    error = np.nanmean(np.abs(ours - pd.DataFrame(published).shift(-best).to_numpy()))
    cause = "whether they mark each hour's end, and " * (best == 1) + "their time zone"
    return [
        f"The published times may be {counted(abs(best))} {'late' if best > 0 else 'early'}: "
        f"moved {'back' if best > 0 else 'on'} by that, the mean error would be {error:,.2f} "
        f"$/MWh. Check {cause}. They were not moved."
    ]
