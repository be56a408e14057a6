"""Past loads and market results: all that the history-only forecaster may know."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.tables import DateOrder, TableSource, read_hourly, read_limits, read_loads, safe_csv
from pricing.tables.cells import quoted_list
from pricing.tables.headers import mentions, vocabulary

_BY_HOUR = ("loads", "dispatch", "flows", "lmp")
# The words by which a file's name tells its part. "flow_limits" is limits, so those come first.
_FILE_WORDS = {
    "capacities": vocabulary("capacities capacity"),
    "limits": vocabulary("limits limit ratings"),
    "lmp": vocabulary("lmp lmps prices price"),
    "flows": vocabulary("flows flow"),
    "dispatch": vocabulary("dispatch generation output"),
    "loads": vocabulary("loads load demand"),
}
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


@dataclass(frozen=True, eq=False)
class History:
    """What a market did, hour by hour.

    `loads` (by bus or zone), `dispatch` (by unit) and `flows` (by branch) are in MW, and `lmp`
    (by bus) is in $/MWh. All four have the same hours, and NaN where an hour is not known.
    `capacities` (by unit) and `limits` (by branch) have the columns `min` and `max` in MW, with
    infinity or NaN for no limit.
    """

    loads: pd.DataFrame
    dispatch: pd.DataFrame
    flows: pd.DataFrame
    lmp: pd.DataFrame
    capacities: pd.DataFrame
    limits: pd.DataFrame

    def __post_init__(self) -> None:
        hours = numeric_table("The history's loads", self.loads).index
        checked = {part: _by_hour(part, getattr(self, part), hours) for part in _BY_HOUR}
        for part in ("loads", "lmp"):
            if checked[part].empty:
                raise InputError(f"The history's {part} table is empty.")
        for part, of in (("capacities", "dispatch"), ("limits", "flows")):
            checked[part] = _ranges(part, getattr(self, part), of, checked[of].columns)
        for part, frame in checked.items():
            object.__setattr__(self, part, frame)

    def __len__(self) -> int:
        return len(self.loads)

    def take(self, hours: slice | np.ndarray) -> "History":
        """The hours at these positions, or under this mask."""
        by_hour = {part: getattr(self, part).iloc[hours] for part in _BY_HOUR}
        return History(**by_hour, capacities=self.capacities, limits=self.limits)


def numeric_table(what: str, table: object) -> pd.DataFrame:
    """A DataFrame of floats with unique columns. `what` names it in messages."""
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise InputError(f"{what} must be a DataFrame, not {type(table).__name__}.")
    frame = pd.DataFrame(table).rename(columns=_label)
    if not frame.columns.is_unique:
        twice = list(frame.columns[frame.columns.duplicated()])
        raise InputError(f"{what} must list {quoted_list(twice)} only once.")
    try:
        return frame.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold only numbers: {error}.") from None


def _label(name: Hashable) -> Hashable:
    # A CSV read by pandas has the labels "1" and "2" across the top, but 1 and 2 down the side.
    return int(name) if isinstance(name, str) and name.isdecimal() else name


def _by_hour(part: str, table: object, hours: pd.Index) -> pd.DataFrame:
    frame = numeric_table(f"The history's {part}", table)
    if np.isinf(frame.to_numpy()).any():
        raise InputError(f"The history's {part} table holds infinity. Use NaN for what is unknown.")
    if frame.index.equals(hours):
        return frame
    if not len(frame.columns):
        return pd.DataFrame(index=hours, dtype=float)
    if len(frame) == len(hours) and hours.is_unique and hours.isin(frame.index).all():
        return frame.reindex(hours)
    raise InputError(
        f"The history's {part} table has {_span(frame.index)}, but its loads have {_span(hours)}. "
        "Give all four tables the same hours."
    )


def _span(hours: pd.Index) -> str:
    return f"{len(hours):,} hours" + (f" from {hours[0]} to {hours[-1]}" if len(hours) else "")


def _ranges(part: str, table: object, of: str, elements: pd.Index) -> pd.DataFrame:
    frame = numeric_table(f"The history's {part}", table).rename(
        columns=lambda name: str(name).lower()
    )
    frame = frame.rename(index=_label)
    if not len(elements):
        return pd.DataFrame({"min": [], "max": []})
    if not {"min", "max"} <= set(frame.columns) or not frame.index.is_unique:
        raise InputError(
            f'The history\'s {part} table needs the columns "min" and "max", and one row for each '
            f"column of its {of}."
        )
    if missing := list(elements.difference(frame.index, sort=False)):
        raise InputError(
            f"The history's {part} table has no row for {quoted_list(missing)}, which its {of} has."
        )
    frame = frame.loc[elements, ["min", "max"]].fillna({"min": -np.inf, "max": np.inf})
    if crossed := list(frame.index[frame["min"] > frame["max"]]):
        raise InputError(f"In the history's {part}, min is above max for {quoted_list(crossed)}.")
    return frame


def read_history(
    files: str | os.PathLike[str] | Iterable[TableSource] | Mapping[str, TableSource],
    *,
    date_order: DateOrder | None = None,
    decimal: str | None = None,
) -> History:
    """Read a history from a folder, from a list of paths or uploads, or from {part: file}.

    In a folder or a list, each file's name must say which part it is: loads, dispatch, flows,
    lmp (or prices), capacities or limits. Hours that some table lacks are NaN in it.
    """
    sources = dict(files) if isinstance(files, Mapping) else _by_part(_listed(files))
    if missing := [field.name for field in fields(History) if field.name not in sources]:
        raise InputError(
            f"The history has no file for {', '.join(missing)}. It needs loads.csv, dispatch.csv, "
            "flows.csv, lmp.csv, capacities.csv and limits.csv, or the same as xlsx."
        )
    loads = read_loads(sources["loads"], date_order=date_order, decimal=decimal).values
    results = {}
    for part in _BY_HOUR[1:]:
        values = read_hourly(sources[part], date_order=date_order, decimal=decimal).values
        results[part] = _on_hours(part, values, loads.index)
    return History(
        loads,
        **results,
        capacities=read_limits(sources["capacities"], decimal=decimal),
        limits=read_limits(sources["limits"], decimal=decimal),
    )


def _on_hours(part: str, values: pd.DataFrame, hours: pd.Index) -> pd.DataFrame:
    dated = isinstance(hours, pd.DatetimeIndex) and isinstance(values.index, pd.DatetimeIndex)
    comparable = not dated or (hours.tz is None) == (values.index.tz is None)
    # Hour numbers that start at 0 in one file and at 1 in another would pair the wrong rows.
    shifted = not dated and len(values) == len(hours) and not values.index.equals(hours)
    if not comparable or shifted or not hours.isin(values.index).any():
        raise InputError(
            f"The history's {part} file has {_span(values.index)}, but its loads have "
            f"{_span(hours)}. Write the times of all four files alike."
        )
    return values.reindex(hours)


def _listed(files: str | os.PathLike[str] | Iterable[TableSource]) -> list[TableSource]:
    if not isinstance(files, str | os.PathLike):
        return list(files)
    try:
        paths = sorted(Path(files).iterdir())
    except OSError as error:
        raise InputError(f"{files} cannot be read as a folder: {error.strerror}.") from None
    return [p for p in paths if p.suffix.lower() in _SUFFIXES and not p.name.startswith((".", "~"))]


def _by_part(sources: list[TableSource]) -> dict[str, TableSource]:
    found: dict[str, dict[str, TableSource]] = {}
    for source in sources:
        name = PurePath(source[0] if isinstance(source, tuple) else source).name
        if part := next((p for p, known in _FILE_WORDS.items() if mentions(name, known)), None):
            if part == "limits" and mentions(name, vocabulary("unit units gen generator")):
                part = "capacities"
            found.setdefault(part, {})[name] = source
    chosen = {}
    for part, named in found.items():
        names = [name for name in named if PurePath(name).stem.lower() == part] or list(named)
        if len(names) > 1:
            raise InputError(f"{quoted_list(names)} could each be the history's {part}. Keep one.")
        chosen[part] = named[names[0]]
    return chosen


def history_files(history: History) -> dict[str, str]:
    """The six CSV files that `read_history` reads, as {file name: text}."""
    time = "time" if isinstance(history.loads.index, pd.DatetimeIndex) else "hour"
    headings = dict.fromkeys(_BY_HOUR, time) | {"capacities": "unit", "limits": "branch"}
    return {
        f"{part}.csv": safe_csv(getattr(history, part).rename_axis(heading))
        for part, heading in headings.items()
    }


def write_history(history: History, folder: str | os.PathLike[str]) -> None:
    """Write the six files into a folder, which is made if need be. Nothing is overwritten."""
    files = {Path(folder, name): text for name, text in history_files(history).items()}
    if taken := [path for path in files if path.exists()]:
        raise InputError(f"{taken[0]} exists already. Choose another folder.")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"The history cannot be written to {folder}: {error.strerror}.") from None
