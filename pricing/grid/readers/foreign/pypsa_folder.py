"""A PyPSA CSV folder, and the zip file as which it is uploaded and stored."""

import csv
import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from pricing.errors import InputError
from pricing.grid.readers.foreign.builder import Element
from pricing.grid.readers.limits import MAX_ROWS, check_size
from pricing.grid.readers.text import decode

_COMPONENTS = (
    "network snapshots buses lines transformers shunt_impedances loads generators links "
    "storage_units stores processes global_constraints"
)
_VARYING = "p_set q_set p_min_pu p_max_pu s_max_pu marginal_cost marginal_cost_quadratic efficiency"
_USED = re.compile(rf"({_COMPONENTS.replace(' ', '|')})(-({_VARYING.replace(' ', '|')}))?\.csv")
_TEXT_COLUMNS = {"name", "type", "carrier", "control", "bus", "bus0", "bus1", "bus2"}
_FLAGS = {"true": 1.0, "false": 0.0}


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


class Folder:
    """The tables in a zipped folder. Nothing is unpacked to disk."""

    def __init__(self, file_name: str, data: bytes) -> None:
        self.file_name = file_name
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                entries = self._entries(archive)
                check_size(file_name, sum(e.file_size for e in entries.values()), unpacked=True)
                self.files = {
                    name: archive.open(e).read(e.file_size + 1) for name, e in entries.items()
                }
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
            raise InputError(
                f"{file_name} is damaged, encrypted or not a plain zip file. Zip the folder again."
            ) from None

    def _entries(self, archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
        paths = {PurePosixPath(e.filename.replace("\\", "/")): e for e in archive.infolist()}
        homes = {path.parent for path in paths if path.name == "buses.csv"}
        if len(homes) != 1:
            raise InputError(
                f"{self.file_name} holds {len(homes)} files named buses.csv. Zip one PyPSA CSV "
                "folder, or upload a case file by itself."
            )
        used = {
            p.stem: e for p, e in paths.items() if p.parent in homes and _USED.fullmatch(p.name)
        }
        # Other methods unpack without a bound, whatever size the entry claims.
        if any(
            e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in used.values()
        ):
            raise zipfile.BadZipFile
        return used

    def rows(self, component: str) -> list[Element]:
        """A component's rows. Where a value varies in time, that of the first snapshot."""
        rows = [self._typed(component, cells) for cells in self.records(component)]
        for attribute in _VARYING.split():
            for first in self.records(f"{component}-{attribute}", most=1):
                self._check_names(component, attribute, first, rows)
                for row in rows:
                    row |= self._typed(component, {attribute: first.get(row["name"], "")})
        return list(rows)

    def records(self, table: str, most: int = MAX_ROWS) -> list[dict[str, str]]:
        name = f"{self.file_name}: {table}.csv"
        text = decode(name, self.files.get(table, b""))
        if text.count("\n") > MAX_ROWS:
            raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows. Reduce it.")
        separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        lines = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        filled = ([cell.strip() for cell in cells] for cells in lines if "".join(cells).strip())
        records: list[dict[str, str]] = []
        try:
            headings = _headings(table, next(filled, []))
            for cells, _ in zip(filled, range(most), strict=False):
                if len(cells) != len(headings):
                    raise csv.Error(f"{len(cells)} cells under {len(headings)} headings")
                records.append(dict(zip(headings, cells, strict=True)))
        except csv.Error as error:
            raise InputError(f"{name}, line {lines.line_num}: {error}. Export it again.") from None
        return records

    def _check_names(
        self, component: str, attribute: str, series: dict[str, str], rows: list[dict[str, Any]]
    ) -> None:
        """A renamed component would otherwise lose its time series without a word."""
        if unknown := sorted(set(series) - {"", "timestep", *(row["name"] for row in rows)}):
            raise InputError(
                f"{self.file_name}: {component}-{attribute}.csv has a column {unknown[0]!r}, which "
                f"is not in {component}.csv. Rename or remove it."
            )

    def _typed(self, component: str, cells: dict[str, str]) -> dict[str, Any]:
        """Numbers and flags as floats, other cells as text. Empty ones are left out."""
        row: dict[str, Any] = {"component": component}
        for heading, cell in cells.items():
            if heading in _TEXT_COLUMNS and cell:
                row[heading] = cell
            elif cell and cell.lower() != "nan":
                try:
                    row[heading] = float(_FLAGS.get(cell.lower(), cell))
                except ValueError:
                    row[heading] = cell
        return row


def _headings(table: str, cells: list[str]) -> list[str]:
    """The first column holds a time series' snapshots, or else names, whatever its heading."""
    if "-" in table:
        return ["", *cells[1:]]
    headings = [cell.lower().replace(" ", "_") for cell in cells]
    return headings if "name" in headings else ["name", *headings[1:]]
