"""MATPOWER .mat files, in MATLAB's formats 5 to 7.

SciPy's loadmat trusts the sizes and types in a file, and a damaged one can crash the whole process.
So the few kinds of array that a case holds are read here.
"""

import struct
import zlib
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.readers import limits
from pricing.grid.readers.struct import case_from_struct, find_struct

Elements = Iterator[tuple[int, memoryview]]

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
# Types of element, the numbers by their struct codes.
_NUMBER_TYPES = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "bBhHiIfdqQ", strict=True))
_TEXT_TYPES = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_MATRIX, _COMPRESSED = 14, 15
# Classes of array.
_CELL, _STRUCT, _TEXT, _OPAQUE = 1, 2, 4, 17
_NUMERIC = range(6, 16)


def read_mat(file_name: str, data: bytes) -> Case:
    order = _BYTE_ORDERS.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        raise InputError(
            f"{file_name} is not a MAT file of version 5 to 7 (7.3 and Octave's text format are "
            "not read). Save it with save('case.mat', 'mpc', '-v7')."
        )
    try:
        variables = _MatFile(file_name, order).variables(memoryview(data)[_HEADER_BYTES:])
    except (ValueError, LookupError, StopIteration, struct.error, zlib.error):
        raise InputError(f"{file_name} is damaged or truncated. Save it again.") from None
    return case_from_struct(file_name, find_struct(file_name, variables)[1])


class _MatFile:
    def __init__(self, file_name: str, order: str) -> None:
        self.file_name, self.order, self.arrays = file_name, order, 0

    def variables(self, data: memoryview) -> dict[str, Any]:
        found, size = [], 0
        for kind, body in self.elements(data):
            if kind == _COMPRESSED:
                plain = zlib.decompressobj().decompress(body, limits.MAX_FILE_BYTES - size + 1)
                size += len(plain)
                limits.check_size(self.file_name, size, unpacked=True)
                kind, body = next(self.elements(memoryview(plain)))
            found.append(self.array(kind, body, 1))
        return dict(found)

    def elements(self, data: memoryview) -> Elements:
        while data:
            kind, size = struct.unpack_from(f"{self.order}2I", data)
            if kind >> 16:  # up to four bytes, packed into the tag
                yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
                data = data[8:]
            else:
                _require(8 + size <= len(data))
                yield kind, data[8 : 8 + size]
                data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]

    def array(self, kind: int, data: memoryview, depth: int) -> tuple[str, Any]:
        """An array's name and value. Of a kind that no case needs, only whether it is empty."""
        _require(kind == _MATRIX)
        self.arrays += 1
        self.check_limits(depth <= limits.MAX_NESTING and self.arrays <= limits.MAX_ROWS)
        parts = self.elements(data)
        array_class = struct.unpack_from(f"{self.order}I", next(parts)[1])[0] & 0xFF if data else 0
        if array_class in (0, _OPAQUE):
            return "", None
        sizes = self.numbers(*next(parts))
        _require(sizes.dtype.kind in "iu" and 2 <= len(sizes) <= 32 and sizes.min() >= 0)
        shape, name = sizes.tolist(), str(next(parts)[1], "latin-1")
        if array_class in _NUMERIC:
            self.check_limits(prod(shape) <= limits.MAX_ARRAY_CELLS)
            values = self.numbers(*next(parts)).reshape(shape, order="F")
            is_complex = any(self.numbers(*part).any() for part in parts)
            return name, np.full(shape, np.nan) if is_complex else values
        if array_class == _TEXT:
            return name, self.text(*next(parts), shape[0])
        if array_class == _CELL:
            cells = [self.array(*part, depth + 1)[1] for part in parts]
            return name, np.fromiter(cells, object, len(cells)).reshape(shape, order="F")
        if array_class == _STRUCT and prod(shape) == 1:
            return name, self.fields(parts, depth)
        return name, "(not read)" if prod(shape) else None

    def fields(self, parts: Elements, depth: int) -> dict[str, Any]:
        width, names = self.numbers(*next(parts))[0], str(next(parts)[1], "latin-1")
        _require(1 <= width <= 4096)
        starts = range(0, len(names), int(width))
        return {
            names[at : at + int(width)].partition("\0")[0]: self.array(*part, depth + 1)[1]
            for at, part in zip(starts, parts, strict=True)
        }

    def numbers(self, kind: int, data: memoryview) -> np.ndarray:
        return np.frombuffer(data, self.order + _NUMBER_TYPES[kind])

    def text(self, kind: int, data: memoryview, rows: int) -> str | list[str]:
        encoding = _TEXT_TYPES[kind]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self.order == "<" else "-be"
        text = str(data, encoding, "replace")
        if rows <= 1 or not text:
            return text
        self.check_limits(rows <= limits.MAX_ROWS)
        _require(rows <= len(text))
        return [text[row::rows] for row in range(rows)]  # stored column by column

    def check_limits(self, within: bool) -> None:
        if not within:
            raise InputError(
                f"{self.file_name} passes the limit on the number, size or nesting of its arrays. "
                "Save only the case."
            )


def _require(condition: bool | np.bool_) -> None:
    if not condition:
        raise ValueError("the MAT file's layout is not valid")
