"""Dataclasses of arrays as bytes, for the store and for the cache of compiled code."""

import json
from dataclasses import dataclass, fields
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Packed:
    """Arrays and tuples of text as bytes: a line of JSON, then the arrays' contents."""

    def to_bytes(self) -> bytes:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays = {name: x for name, x in values.items() if isinstance(x, np.ndarray)}
        header = {
            "text": {name: x for name, x in values.items() if name not in arrays},
            "arrays": [(name, x.dtype.str, x.shape) for name, x in arrays.items()],
        }
        return b"".join(
            [json.dumps(header).encode(), b"\n", *(x.tobytes() for x in arrays.values())]
        )

    @classmethod
    def from_bytes(cls, packed: bytes) -> Self:
        offset = packed.index(b"\n") + 1
        header = json.loads(packed[:offset])
        values: dict[str, object] = {name: tuple(x) for name, x in header["text"].items()}
        for name, dtype, shape in header["arrays"]:
            array = np.frombuffer(packed, dtype, int(np.prod(shape)), offset)
            values[name], offset = array.reshape(shape).copy(), offset + array.nbytes
        return cls(**values)
