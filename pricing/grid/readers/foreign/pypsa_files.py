"""Hands a zipped CSV folder or a netCDF file to PyPSA, cut to its first snapshot.

The other snapshots are read apart, as only an hourly study needs them.
"""

import csv
import io
import logging
import re
import threading
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.extras import require
from pricing.grid.arrays import Floats
from pricing.grid.readers.limits import MAX_ROWS, check_size
from pricing.grid.readers.text import decode

_USED = re.compile(
    r"(network|snapshots|buses|(line|transformer)(s|_types)|shunt_impedances|loads|generators|"
    r"carriers|links|storage_units|stores|processes|global_constraints)"
    r"(-(\w+_(set|pu|cost|storage)|(marginal|effic|ramp|inflow|phase)\w*(?<!price)(-pw)?))?\.csv"
)
_BOUNDED = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # others unpack past the size they claim
_KEYS = {"name", "snapshot", "timestep"}
_WEIGHTINGS = ("objective", "stores", "generators", "weightings")
_FLAGS = {"true": "1", "false": "0", "": "nan"}
_MARK = "\x1f"  # stops pandas from reading the names 007 and NA as numbers; clean_name drops it
_LOCK = threading.Lock()  # PyPSA's options and the netCDF library are shared by all threads


def zip_folder(folder: Path) -> bytes:
    """The files that we read, packed so that the same contents always give the same bytes."""
    paths = sorted(path for path in folder.iterdir() if _USED.fullmatch(path.name))
    if folder / "buses.csv" not in paths:
        raise InputError(
            f"{folder} is a folder without buses.csv. Give a case file, or a PyPSA CSV folder."
        )
    check_size(folder.name, sum(path.stat().st_size for path in paths))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path in paths:
            entry = zipfile.ZipInfo(path.name)  # dated 1980, and not compressed
            entry.create_system = 0
            archive.writestr(entry, path.read_bytes())
    return packed.getvalue()


@contextmanager
def empty_network(file_name: str) -> Iterator[Any]:
    """Meanwhile PyPSA does not look online for updates, warn, log or set up logging."""
    logger, handler = logging.getLogger("pypsa"), logging.NullHandler()
    with _LOCK, warnings.catch_warnings(action="ignore"):
        pypsa, level = require("pypsa", file_name), logger.level
        logger.setLevel(logging.CRITICAL)
        logging.root.addHandler(handler)
        try:
            with pypsa.option_context("general.allow_network_requests", False):
                yield pypsa.Network()
        finally:
            logger.setLevel(level)
            logging.root.removeHandler(handler)


def import_netcdf(network: Any, file_name: str, data: bytes, scratch: Path) -> dict[str, Any]:
    """Fills the network. Returns the file's settings and its snapshots' labels."""
    import xarray

    (scratch / "grid.nc").write_bytes(data)
    with xarray.open_dataset(scratch / "grid.nc", engine="netcdf4") as whole:
        if "scenario" in whole.coords:
            raise InputError(f"{file_name} has stochastic scenarios. Export one, by get_scenario.")
        first = whole.isel(snapshots=[0]).drop_dims("investment_periods", errors="ignore")
        check_size(file_name, first.nbytes, unpacked=True)
        network.import_from_netcdf(first.load().drop_attrs(deep=False))
        columns = {
            str(key).removeprefix("snapshots_"): list(column.to_numpy())
            for key, column in whole.variables.items()
            if column.dims == ("snapshots",)
        }
    version = whole.attrs.get("network_pypsa_version", "")
    return {"pypsa_version": version, "snapshots": whole.sizes["snapshots"], **_labels(columns)}


def time_series(file_name: str, data: bytes, count: int) -> dict[tuple[str, str], pd.DataFrame]:
    """The first `count` snapshots of each time series, by component list and attribute."""
    if file_name.lower().endswith(".nc"):
        return _netcdf_series(file_name, data, count)
    tables = _unzipped(file_name, data)

    def cells(table: str) -> list[list[str]]:
        source = f"{file_name}: {table}.csv"
        return [*_rows(source, decode(source, tables[table]).strip("\n "))]

    order, series = cells("snapshots")[1:] if "snapshots" in tables else [], {}
    for table in (table for table in tables if "-" in table and "-pw" not in table):
        source = f"{file_name}: {table}.csv"
        headings, *rows = cells(table) or [[]]
        if not rows:
            continue
        keys, expected = ([row[0] for row in each] for each in (rows, order))
        if len(rows) < count or (keys != expected and sorted(keys) == sorted(expected)):
            raise InputError(f"{source} must have a row for each snapshot, in the same order.")
        columns = [*zip(headings, *rows[:count], strict=True)][1:]
        component, key = table.split("-", 1)
        series[component, key] = pd.DataFrame(
            {
                _MARK + name: _numbers(source, name, texts)
                for name, *texts in columns
                if name != "timestep"
            }
        )
    return series


def _netcdf_series(file_name: str, data: bytes, count: int) -> dict[tuple[str, str], pd.DataFrame]:
    import xarray

    with _LOCK, TemporaryDirectory() as scratch:
        (path := Path(scratch, "grid.nc")).write_bytes(data)
        with xarray.open_dataset(path, engine="netcdf4") as whole:
            used = {
                (component, key): table.transpose("snapshots", ...)[:count]
                for name, table in whole.data_vars.items()
                for component, _, key in [str(name).partition("_t_")]
                if key and table.ndim == 2 and _USED.fullmatch(f"{component}-{key}.csv")
            }
            check_size(file_name, sum(table.nbytes for table in used.values()), unpacked=True)
            return {
                name: pd.DataFrame(
                    table.to_numpy(), columns=table[table.dims[1]].to_numpy(), dtype=float
                )
                for name, table in used.items()
            }


def _labels(columns: dict[str, list[Any]]) -> dict[str, Any]:
    """From the table of snapshots, the labels and weightings of those in the first period."""
    named = (key for key in ("timestep", "snapshot", "name") if key in columns)
    labels = columns[next(named, next(iter(columns)))]
    count = columns["period"].count(columns["period"][0]) if "period" in columns else len(labels)
    weightings = (columns[key][:count] for key in _WEIGHTINGS if key in columns)
    numbers = pd.to_numeric(pd.Series([*chain(*weightings)] or [1]), errors="coerce")
    return {"labels": labels[:count], "weightings": set(numbers)}


def import_zip(network: Any, file_name: str, data: bytes, scratch: Path) -> dict[str, Any]:
    """As `import_netcdf`. Spreadsheets' encodings, separators and headings are put right first."""
    settings: dict[str, Any] = {"snapshots": 1}
    for table, content in _unzipped(file_name, data).items():
        try:
            rows = _cleaned(network, f"{file_name}: {table}.csv", table, content, settings)
        except InputError as error:
            if table != "carriers":  # which no price needs
                raise
            rows, settings["unread_carriers"] = [], error
        if rows:
            with (scratch / f"{table}.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(rows)
    network.import_from_csv_folder(scratch, encoding="utf-8")
    return settings


def _cleaned(network: Any, source: str, table: str, data: bytes, settings: dict[str, Any]) -> list:
    """The rows that PyPSA is to read. What else the table says goes into `settings`."""
    text = decode(source, data).strip("\n ")
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{source} has more than the limit of {MAX_ROWS:,} rows. Reduce it.")
    in_time = table == "snapshots" or ("-" in table and "-pw" not in table)
    rows = list(islice(_rows(source, text), 2 if in_time else None))
    if len(rows) < 2:
        return []
    if "-" not in table:
        rows[0] = [heading.lower().replace(" ", "_") for heading in rows[0]]
    if not _KEYS & {*rows[0]} and (rows[0][1:2] == [""] or _KEYS & {*rows[1]}):
        raise InputError(f"{source} does not start with its headings. Remove what is above.")
    if table == "network":
        settings |= dict(zip(*rows[:2], strict=True))
        return []
    if "-pw" in table:
        return [[rows[0][0], *(_MARK + name for name in rows[0][1:])], *rows[1:]]
    if not in_time:
        return _static(source, rows, network.components[table].defaults)
    settings["snapshots"] = max(settings["snapshots"], len(re.findall(r"\n.*\w", text)))
    if table == "snapshots" or "labels" not in settings:
        with suppress(InputError):  # the first snapshot can be priced all the same
            kept = [row if table == "snapshots" else row[:1] for row in _rows(source, text)]
            settings |= _labels({key.lower(): rest for key, *rest in zip(*kept, strict=True)})
    if table == "snapshots":
        return rows
    pairs = [pair for pair in [*zip(*rows, strict=True)][1:] if pair[0] != "timestep"]
    cells = [(_MARK + name, _number(source, name, cell)) for name, cell in pairs]
    return [*zip(("snapshot", "0"), *cells, strict=True)]


def _unzipped(file_name: str, data: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            paths = {PurePosixPath(e.filename.replace("\\", "/")): e for e in archive.infolist()}
            homes = {path.parent for path in paths if path.name == "buses.csv"}
            used = {
                p.stem: e for p, e in paths.items() if p.parent in homes and _USED.fullmatch(p.name)
            }
            if len(homes) != 1:
                raise InputError(
                    f"{file_name} holds {len(homes)} files named buses.csv. Zip one PyPSA CSV "
                    "folder, or upload a case file by itself."
                )
            if any(entry.compress_type not in _BOUNDED for entry in used.values()):
                raise zipfile.BadZipFile
            check_size(file_name, sum(e.file_size for e in used.values()), unpacked=True)
            return {name: archive.open(e).read(e.file_size + 1) for name, e in used.items()}
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
        raise InputError(
            f"{file_name} is damaged, encrypted or not a plain zip file. Zip the folder again."
        ) from None


def _rows(source: str, text: str) -> Iterator[list[str]]:
    separator, width = max(",;\t", key=text.partition("\n")[0].count), 0
    lines = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in (cells for cells in lines if "".join(cells).strip()):
            if len(cells) != (width := width or len(cells)):
                raise csv.Error(f"{len(cells)} cells under {width} headings")
            yield [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{source}, line {lines.line_num}: {error}. Export it again.") from None


def _static(source: str, rows: list[list[str]], attributes: Any) -> list[tuple[str, ...]]:
    """The names first, and then the columns that PyPSA knows, which would take any text as true."""
    columns = {column[0]: column[1:] for column in zip(*rows, strict=True)}
    names = columns.pop("name" if "name" in columns else rows[0][0])
    if len(set(names)) < len(names):
        raise InputError(f"{source} lists a name more than once. Rename one.")
    kept = [["name", *(_MARK * ("_types" not in source[-10:]) + name for name in names)]]
    for heading, cells in columns.items():
        kind = attributes["type"].get(heading)
        if re.fullmatch(r"bus\d*", heading):
            kept.append([heading, *(cell and _MARK + cell for cell in cells)])
        elif kind == "string":
            kept.append([heading, *cells])
        elif kind:
            kept.append([heading, *(_number(source, heading, cell) for cell in cells)])
    return [*zip(*kept, strict=True)]


def _numbers(source: str, heading: str, cells: list[str]) -> Floats:
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return np.array([_number(source, heading, cell) for cell in cells], dtype=float)


def _number(source: str, heading: str, cell: str) -> str:
    try:
        return repr(float(_FLAGS.get(cell.lower(), cell)))
    except ValueError:
        raise InputError(
            f"{source} has {cell[:40]!r} under {heading}. Give a number, with a decimal point."
        ) from None
