"""Nested JSON values and numpy arrays as bytes: the form of checkpoints and spool records.

    "HTWN" | format (u32) | length of the rest (u64) | CRC-32 of the rest (u32)
    length of the JSON (u32) | JSON | the arrays' bytes

Numbers are little-endian. The JSON is {"tree": …, "arrays": […]}. The tree has null in place of
each array, and each entry of "arrays" gives an array's path in the tree, its type and its shape.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydrotwin_connectors.stores.errors import Damaged, NewerFormat
from hydrotwin_schemas.snapshot import Saved

FORMAT = 1
_MAGIC = b"HTWN"
_HEAD = struct.Struct("<4sIQI")
_Path = tuple[str | int, ...]


class Truncated(Damaged):
    """The bytes end before the record does."""


def pack(saved: Saved) -> bytes:
    arrays: list[tuple[_Path, NDArray[Any]]] = []
    tree = _without_arrays(saved, (), arrays)
    index = [{"path": path, "type": a.dtype.str, "shape": a.shape} for path, a in arrays]
    text = json.dumps({"tree": tree, "arrays": index}, separators=(",", ":")).encode()
    # A large plant's checkpoint has megabytes, so they are copied only once.
    body: list[bytes | memoryview] = [struct.pack("<I", len(text)), text]
    body += (array.ravel().view(np.uint8).data for _, array in arrays)
    checksum = 0
    for piece in body:
        checksum = zlib.crc32(piece, checksum)
    return b"".join([_HEAD.pack(_MAGIC, FORMAT, sum(map(len, body)), checksum), *body])


def unpack(data: bytes, what: str) -> Saved:
    """`what` names the data in errors."""
    return _read(memoryview(data), what)[0]


def unpack_all(data: bytes, what: str) -> Iterator[Saved]:
    """Records that were written one after another."""
    rest = memoryview(data)
    while rest:
        saved, rest = _read(rest, what)
        yield saved


def _without_arrays(value: Any, path: _Path, arrays: list[tuple[_Path, NDArray[Any]]]) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list | tuple):
        return [_without_arrays(item, (*path, i), arrays) for i, item in enumerate(value)]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _without_arrays(item, (*path, key), arrays) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufcU":
        arrays.append((path, value))
        return None
    raise TypeError(
        f"{'.'.join(map(str, path))} cannot be saved: only JSON values, with text as keys, "
        f"and arrays of numbers can, and this is a {type(value).__name__}"
    )


def _read(data: memoryview, what: str) -> tuple[Saved, memoryview]:
    if len(data) < _HEAD.size:
        raise Truncated(f"{what} is cut short")
    magic, version, size, checksum = _HEAD.unpack_from(data)
    if magic != _MAGIC:
        raise Damaged(f"{what} is damaged, or was not written by hydrotwin")
    if version > FORMAT:
        raise NewerFormat(what, version, FORMAT)
    body = data[_HEAD.size : _HEAD.size + size]
    if len(body) < size:
        raise Truncated(f"{what} is cut short")
    if size < 4 or zlib.crc32(body) != checksum:
        raise Damaged(f"{what} is damaged: its checksum is wrong")
    offset = 4 + struct.unpack_from("<I", body)[0]
    header = json.loads(bytes(body[4:offset]))
    for entry in header["arrays"]:
        array = np.frombuffer(body, entry["type"], math.prod(entry["shape"]), offset)
        offset += array.nbytes
        parent = header["tree"]
        for key in entry["path"][:-1]:
            parent = parent[key]
        parent[entry["path"][-1]] = array.reshape(entry["shape"]).copy()
    return header["tree"], data[_HEAD.size + size :]
