"""From a name, a path, an upload or a PYPOWER dict to a Case."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.catalogue import catalogue_case, catalogue_entry, suggest_names
from pricing.grid.notes import Unsupported
from pricing.grid.readers.foreign.pandapower import read_pandapower
from pricing.grid.readers.foreign.psse import read_raw
from pricing.grid.readers.foreign.pypsa import read_pypsa
from pricing.grid.readers.foreign.pypsa_files import zip_folder
from pricing.grid.readers.limits import MAX_FILE_BYTES, check_size
from pricing.grid.readers.matpower_m import read_m
from pricing.grid.readers.matpower_mat import read_mat
from pricing.grid.readers.pypower_dict import read_dict
from pricing.grid.readers.tables import clean_name

_READERS: dict[str, Callable[[str, bytes], Case]] = {
    ".m": read_m,
    ".mat": read_mat,
    ".raw": read_raw,
    ".json": read_pandapower,
    ".zip": read_pypsa,
    ".nc": read_pypsa,
}
CASE_SUFFIXES = tuple(_READERS)


def load_case(source: str | os.PathLike[str] | Mapping[str, Any]) -> Case:
    """Read a case from a catalogue name, the path of a file or PyPSA folder, or a PYPOWER dict.

    A string that is a catalogue name always means the catalogue, whatever files are at hand.
    """
    if isinstance(source, Mapping):
        return read_dict(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A case cannot be read from {type(source).__name__}. Give a catalogue name such as "
            "'pjm5', a path, or a PYPOWER dict."
        )
    if isinstance(source, str) and catalogue_entry(source):
        return catalogue_case(source)
    try:
        path = Path(source).expanduser()
        if source == "" or not path.exists():
            raise _not_found(source)
        return read_case(*_contents(path))
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {source}: {reason}. Check the path.") from None


def read_case(file_name: str, data: bytes, *, stored: bool = False) -> Case:
    """Read a case from a file's bytes. The name only gives the format and is never opened.

    A `stored` file was accepted once, so what is now refused as unsupported is only noted.
    """
    file_name = clean_name(PureWindowsPath(file_name).name)
    reader = _reader_for(file_name)
    check_size(file_name, len(data))
    if not data or data.isspace():
        raise InputError(f"{file_name} is empty. Choose a file that holds a case.")
    case = reader(file_name, data)
    unsupported = [note for note in case.notes if isinstance(note, Unsupported)]
    if unsupported and not stored:
        raise InputError(f"{file_name}: {' '.join(unsupported)}")
    return replace(case, file_name=file_name, file_bytes=bytes(data))


def _reader_for(file_name: str) -> Callable[[str, bytes], Case]:
    try:
        return _READERS[PurePath(file_name).suffix.lower()]
    except KeyError:
        raise InputError(
            f"{file_name} is not a kind of case file that can be read. Give a MATPOWER .m or .mat "
            "file, a PSS/E .raw file, a pandapower .json file, or a PyPSA .nc file, CSV folder or "
            "zipped folder."
        ) from None


def _contents(path: Path) -> tuple[str, bytes]:
    if path.is_dir():
        return f"{path.resolve().name}.zip", zip_folder(path)
    _reader_for(path.name)
    check_size(path.name, path.stat().st_size)
    with path.open("rb") as file:
        return path.name, file.read(MAX_FILE_BYTES + 1)  # a pipe has no size to check


def _not_found(source: str | os.PathLike[str]) -> InputError:
    given = os.fspath(source)
    beside = [given + suffix for suffix in CASE_SUFFIXES if Path(given + suffix).exists()]
    advice = f"Did you mean {beside[0]}?" if beside else suggest_names(Path(given).stem)
    return InputError(f"There is no file or catalogue case named '{clean_name(given)}'. {advice}")
