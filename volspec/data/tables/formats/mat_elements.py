"""Checks the structure of a .mat file. On a damaged one, SciPy's reader can crash the process."""

import math
import struct
import zlib
from collections.abc import Iterator

from volspec import limits

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHAR_CLASS, _SPARSE_CLASS, _LAST_NUMERIC_CLASS = 4, 5, 15
_COMPLEX_FLAG = 1 << 11
_DAMAGED = "a variable is damaged"


def unpacked_size(content: bytes) -> int:
    """The bytes in all variables, counted up to the limit. Raises a ValueError at damage."""
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:  # version 4 has neither elements nor compression
        return len(content)
    total = 0
    for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            body = memoryview(zlib.decompressobj().decompress(body, limits.WHOLE_FILE_BYTES + 1))
        if (total := total + len(body)) > limits.WHOLE_FILE_BYTES:
            break
        for _, matrix in _elements(body, order) if kind == _COMPRESSED else [(kind, body)]:
            _check_matrix(matrix, order)
    return total


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share eight with their type and size
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        elif at + 8 + size > len(data):
            raise ValueError("it is damaged or cut short")
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(matrix: memoryview, order: str) -> None:
    parts = list(_elements(matrix, order))
    if not parts:
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    array_class = flags & 0xFF
    holds_values = _CHAR_CLASS <= array_class <= _LAST_NUMERIC_CLASS
    # The flags, the dimensions and the name come before the values.
    needed = 4 + 2 * (array_class == _SPARSE_CLASS) + bool(flags & _COMPLEX_FLAG)
    if (holds_values and len(parts) != needed) or (
        array_class <= _LAST_NUMERIC_CLASS and len(parts[1][1]) < 8
    ):
        raise ValueError(_DAMAGED)
    if array_class < _CHAR_CLASS:  # SciPy makes room for as many cells as the dimensions claim
        cells = math.prod(size for (size,) in struct.iter_unpack(f"{order}i", parts[1][1]))
        if cells > len(parts):
            raise ValueError(_DAMAGED)
    for kind, body in parts:
        if kind == _MATRIX and not holds_values:
            _check_matrix(body, order)
        elif kind not in _DATA_TYPES:
            raise ValueError(_DAMAGED)
