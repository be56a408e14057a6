"""Past loads and market results: all that the history-only forecaster may know."""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.scenarios.values import items, shown
from pricing.studies.timetable import as_table, is_file, lined_up
from pricing.tables import (
    MAX_BYTES,
    DateOrder,
    HourlyTable,
    TableSource,
    read_hourly,
    read_limits,
    read_loads,
    safe_csv,
)
from pricing.tables.cells import quoted_list
from pricing.tables.headers import as_label, mentions, vocabulary
from pricing.tables.source import check_limit, read_bytes

_BY_HOUR = ("loads", "dispatch", "flows", "lmp")
_NEEDED = (*_BY_HOUR, "capacities", "limits")
# The words by which a file's name tells its part. "flow_limits" is limits, so those come first.
_FILE_WORDS = {
    "availability": vocabulary("availability available"),
    "capacities": vocabulary("capacities capacity"),
    "limits": vocabulary("limits limit ratings"),
    "lmp": vocabulary("lmp lmps prices price"),
    "flows": vocabulary("flows flow"),
    "dispatch": vocabulary("dispatch generation output"),
    "loads": vocabulary("loads load demand"),
}
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")


@dataclass(frozen=True, eq=False)
class History:
    """What a market did, hour by hour.

    `loads` (by bus or zone), `dispatch` (by unit) and `flows` (by branch) are in MW, and `lmp`
    (by bus) is in $/MWh. All four have the same hours, and NaN where an hour is not known.
    `capacities` (by unit) and `limits` (by branch) have the columns `min` and `max` in MW, with
    infinity or NaN for no limit. `availability` is the MW that some units could make in each hour.
    """

    loads: pd.DataFrame
    dispatch: pd.DataFrame
    flows: pd.DataFrame
    lmp: pd.DataFrame
    capacities: pd.DataFrame
    limits: pd.DataFrame
    availability: pd.DataFrame | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        hours = numeric_table("The history's loads", self.loads).index
        checked = {part: _by_hour(part, getattr(self, part), hours) for part in _BY_HOUR}
        for part in ("loads", "lmp"):
            if checked[part].empty:
                raise InputError(f"The history's {part} table is empty.")
        for part, of in (("capacities", "dispatch"), ("limits", "flows")):
            checked[part] = _ranges(part, getattr(self, part), of, checked[of].columns)
        # Where there is none, vars() stays the six tables, which programs loop over.
        given = vars(self).pop("availability")
        if given is not None and not (isinstance(given, pd.DataFrame) and given.columns.empty):
            checked["availability"] = _availability(given, checked["loads"], checked["capacities"])
        for part, frame in checked.items():
            object.__setattr__(self, part, frame)

    def __len__(self) -> int:
        return len(self.loads)

    def take(self, hours: slice | np.ndarray) -> "History":
        """The hours at these positions, or under this mask."""
        tables = vars(self)
        try:
            by_hour = {p: tables[p].iloc[hours] for p in (*_BY_HOUR, "availability") if p in tables}
        except (IndexError, TypeError, ValueError, OverflowError):
            raise InputError(
                f"Take positions, a slice or a mask of {len(self):,} hours, not {shown(hours)}."
            ) from None
        return History(**tables | by_hour)


def _availability(given: object, loads: pd.DataFrame, capacities: pd.DataFrame) -> pd.DataFrame:
    table = _by_hour("availability", availability_in(given, loads), loads.index)
    return by_unit(table, capacities["min"], getattr(given, "attrs", {}).get("names", {}))


def availability_in(given: object, loads: HourlyTable | pd.DataFrame) -> pd.DataFrame:
    """A table or a file of availability, or {unit: MW} for every hour, in the loads' hours."""
    hours = (loads.values if isinstance(loads, HourlyTable) else loads).index
    if isinstance(given, Mapping):
        given = pd.DataFrame([given] * len(hours), hours, dtype=object)
    if isinstance(given, pd.DataFrame) and given.index.equals(hours):
        return numeric_table("The availability", given)
    table = as_table(given, "availability", read_hourly)
    values = lined_up(table, as_table(loads, "loads", read_loads), "availability")[0]
    return pd.DataFrame(values, hours, table.values.columns)


def by_unit(table: pd.DataFrame, floor: pd.Series, names: Mapping[Hashable, str]) -> pd.DataFrame:
    """Availability under the dispatch's labels. `attrs["names"]` keeps the units' other names.

    A heading such as "5: Brighton" gives both, which is how files carry them. `floor` is
    each unit's minimum.
    """
    units = floor.index
    spellings = {name.casefold(): unit for unit, name in names.items()}
    spellings |= {str(unit).casefold(): unit for unit in units}
    labels, named = [], dict(names)
    for heading in map(str, table.columns):
        both = re.fullmatch(r"(\d+): (.+)", heading)
        unit = spellings.get(heading.casefold())
        if unit is None:
            unit = spellings.get(both[1] if both else str(as_label(heading)))
        if unit is None or unit in labels:
            raise InputError(
                f"Each column of the availability must be a different unit of the history, which "
                f"has {quoted_list(list(units))}. Rename or remove {quoted_list([heading])}."
            )
        labels.append(unit)
        named |= {unit: both[2]} if both else {}
    table = table.set_axis(labels, axis=1)
    if len(wrong := table.columns[(table < floor[labels].clip(upper=0)).any()]):
        raise InputError(
            f"The availability of unit {wrong[0]} is below 0 MW. Give 0 for an hour in which it "
            "can make nothing."
        )
    table.attrs["names"] = named
    return table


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
    except (TypeError, ValueError, OverflowError) as error:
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
        "Give all its tables the same hours."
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
    """Read a history from a folder or a zip, from a list of paths or uploads, or from {part: file}.

    In a folder or a list, each file's name must say which part it is: loads, dispatch, flows,
    lmp (or prices), capacities, limits or, if there is any, availability. Hours that some table
    lacks are NaN in it.
    """
    sources = dict(files) if isinstance(files, Mapping) else _by_part(_listed(files))
    if missing := [part for part in _NEEDED if part not in sources]:
        raise InputError(
            f"The history has no file for {', '.join(missing)}. It needs loads.csv, dispatch.csv, "
            "flows.csv, lmp.csv, capacities.csv and limits.csv, or the same as xlsx."
        )
    loads = read_loads(sources["loads"], date_order=date_order, decimal=decimal)
    results = {
        part: _on_hours(part, read_hourly(source, date_order=date_order, decimal=decimal), loads)
        for part, source in sources.items()
        if part in (*_BY_HOUR[1:], "availability")
    }
    return History(
        loads.values,
        **results,
        capacities=read_limits(sources["capacities"], decimal=decimal),
        limits=read_limits(sources["limits"], decimal=decimal),
    )


def _on_hours(part: str, table: HourlyTable, loads: HourlyTable) -> pd.DataFrame:
    values, hours = table.values, loads.values.index
    dated = isinstance(hours, pd.DatetimeIndex) and isinstance(values.index, pd.DatetimeIndex)
    comparable = not dated or (hours.tz is None) == (values.index.tz is None)
    # Hour numbers that start at 0 in one file and at 1 in another would pair the wrong rows.
    shifted = not dated and len(values) == len(hours) and not values.index.equals(hours)
    if not comparable or shifted or not hours.isin(values.index).any():
        raise InputError(
            f"The history's {part} file has {_span(values.index)}, but its loads have "
            f"{_span(hours)}. Write the times of all its files alike."
        )
    return pd.DataFrame(lined_up(table, loads, f"history's {part}")[0], hours, values.columns)


def _listed(files: object) -> list[TableSource]:
    if isinstance(files, str | os.PathLike) and not _is_zip(files):
        try:
            return [path for path in sorted(Path(files).iterdir()) if _is_table(path.name)]
        except OSError as error:
            raise InputError(f"{files} cannot be read as a folder: {error.strerror}.") from None
    given = [files] if is_file(files) else items(files, "A history's files", '["loads.csv", ...]')
    if not all(map(is_file, given)):
        raise InputError(f"A history is read from paths or uploads, not {shown(files)}.")
    return [table for each in given for table in (_unzipped(each) if _is_zip(each) else [each])]


def _name(source: TableSource) -> str:
    return PurePath(source[0] if isinstance(source, tuple) else source).name


def _is_zip(source: TableSource) -> bool:
    return _name(source).lower().endswith(".zip")


def _is_table(name: str) -> bool:
    return name.lower().endswith(_SUFFIXES) and not name.startswith((".", "~"))


def _unzipped(source: TableSource) -> list[TableSource]:
    name, content = read_bytes(source, MAX_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            tables = [each for each in archive.infolist() if _is_table(_name(each.filename))]
            check_limit(name, sum(each.file_size for each in tables), MAX_BYTES, "bytes")
            return [(_name(each.filename), archive.read(each)) for each in tables]
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{name} cannot be unzipped: {error}. Give the files in it.") from None


def _by_part(sources: list[TableSource]) -> dict[str, TableSource]:
    found: dict[str, dict[str, TableSource]] = {}
    for source in sources:
        name = _name(source)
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
    """The CSV files that `read_history` reads, as {file name: text}."""
    time = "time" if isinstance(history.loads.index, pd.DatetimeIndex) else "hour"
    headings = dict.fromkeys(_BY_HOUR, time) | {"capacities": "unit", "limits": "branch"}
    tables = {part: getattr(history, part).rename_axis(each) for part, each in headings.items()}
    if history.availability is not None:
        both = {
            unit: f"{unit}: {name}" for unit, name in history.availability.attrs["names"].items()
        }
        tables["availability"] = history.availability.rename(columns=both).rename_axis(time)
    return {f"{part}.csv": safe_csv(table) for part, table in tables.items()}


def history_zip(history: History) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in history_files(history).items():
            archive.writestr(name, text)
    return buffer.getvalue()


def write_history(history: History, folder: str | os.PathLike[str]) -> None:
    """Write those files into a folder, which is made if need be. Nothing is overwritten."""
    if not (isinstance(history, History) and isinstance(folder, str | os.PathLike)):
        raise InputError("write_history takes a History, and the path of a folder.")
    files = {Path(folder, name): text for name, text in history_files(history).items()}
    if taken := [path for path in files if path.exists()]:
        raise InputError(f"{taken[0]} exists already. Choose another folder.")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"The history cannot be written to {folder}: {error.strerror}.") from None
