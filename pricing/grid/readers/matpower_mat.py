"""MATPOWER .mat files, in MATLAB's formats 5 to 7."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from math import prod

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.readers.limits import MAX_FILE_BYTES, MAX_NESTING, MAX_ROWS, check_size
from pricing.grid.readers.struct import case_from_struct, find_struct

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_MATRIX, _COMPRESSED = 14, 15  # types of element
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17  # array classes
_COMPLEX_FLAG = 0x800


def read_mat(file_name: str, data: bytes) -> Case:
    from scipy.io import loadmat

    order = _BYTE_ORDERS.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        raise InputError(
            f"{file_name} is not a MAT file of version 5 to 7 (7.3 and Octave's text format are "
            "not read). Save it with save('case.mat', 'mpc', '-v7')."
        )
    try:
        _Inspector(file_name, order).inspect_file(memoryview(data)[_HEADER_BYTES:])
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(data), simplify_cells=True)
    except InputError:
        raise
    except Exception:  # SciPy has no one error for a damaged file
        raise InputError(f"{file_name} is damaged or truncated. Save it again.") from None
    return case_from_struct(file_name, find_struct(file_name, variables)[1])


class _Inspector:
    """Checks sizes and layout first: SciPy trusts them, and can exhaust memory or crash."""

    def __init__(self, file_name: str, order: str) -> None:
        self.file_name, self.order = file_name, order
        self.unpacked = self.arrays = 0

    def inspect_file(self, data: memoryview) -> None:
        for kind, body in self.elements(data):
            if kind == _COMPRESSED:
                plain = zlib.decompressobj().decompress(body, MAX_FILE_BYTES - self.unpacked + 1)
                self.unpacked += len(plain)
                check_size(self.file_name, self.unpacked, unpacked=True)
                kind, body = next(self.elements(memoryview(plain)))
            _require(kind == _MATRIX)
            self.inspect_array(body, 1)

    def inspect_array(self, data: memoryview, depth: int) -> None:
        self.arrays += 1
        if depth > MAX_NESTING or self.arrays > MAX_ROWS:
            raise InputError(
                f"{self.file_name} passes the limit of {MAX_ROWS:,} arrays or {MAX_NESTING} levels "
                "of nesting. Save only the case."
            )
        if not data:
            return
        parts = self.elements(data)
        (flags, _) = struct.unpack(f"{self.order}2I", next(parts)[1])
        array_class, shape = flags & 0xFF, next(parts)[1]
        if array_class not in (_SPARSE, _OPAQUE):
            sizes = struct.unpack(f"{self.order}{len(shape) // 4}I", shape)
            _require(prod(max(size, 1) for size in sizes) <= len(data) or 0 in sizes)
        holds_arrays = array_class in (_CELL, _STRUCT, _OBJECT, _FUNCTION, _OPAQUE)
        count = 0
        for kind, body in parts:
            count += 1
            _require(kind in _DATA_TYPES or (holds_arrays and kind == _MATRIX))
            if kind == _MATRIX:
                self.inspect_array(body, depth + 1)
        # After the name come the values, a sparse array's two indices, and any imaginary parts.
        is_complex = bool(flags & _COMPLEX_FLAG) and array_class != _TEXT
        _require(holds_arrays or count == 2 + 2 * (array_class == _SPARSE) + is_complex)

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        while data:
            kind, size = struct.unpack_from(f"{self.order}2I", data)
            if kind >> 16:  # up to four bytes, packed into the tag
                yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
                data = data[8:]
            else:
                _require(8 + size <= len(data))
                yield kind, data[8 : 8 + size]
                data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("the MAT file's layout is not valid")
