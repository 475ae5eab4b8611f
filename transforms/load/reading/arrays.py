"""Small vector operations on Arrow arrays, with NumPy masks as their results."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .report import Integers, Mask

NO_TEXT = pa.scalar(None, pa.string())


def mask(flags: pa.Array) -> Mask:
    """Arrow booleans with null as false."""
    return _bits(flags, 1) & filled(flags) if flags.null_count else _bits(flags, 1)


def filled(values: pa.Array) -> Mask:
    """The cells that are not null."""
    if values.null_count in (0, len(values)):
        return np.full(len(values), not values.null_count)
    return _bits(values, 0)


def _bits(values: pa.Array, buffer: int) -> Mask:
    packed = np.frombuffer(values.buffers()[buffer] or b"", np.uint8)
    bits = np.unpackbits(packed, count=values.offset + len(values), bitorder="little")
    return bits[values.offset :].view(bool)


def matching(text: pa.Array, pattern: str) -> Mask:
    """The cells in which a regular expression is found."""
    return mask(pc.match_substring_regex(text, pattern))


def blanked(text: pa.Array, where: Mask) -> pa.Array:
    """The text with null in the cells `where`."""
    return pc.if_else(pa.array(where), NO_TEXT, text) if where.any() else text


def raw_bytes(text: pa.Array) -> bytes:
    """At least the bytes of all cells: a quick way to rule a character out."""
    data = text.buffers()[2]
    return b"" if data is None else bytes(data.to_pybytes())


def offsets(text: pa.Array) -> NDArray[np.int32]:
    """Where each cell begins in `raw_bytes`, and where the last one ends."""
    return np.frombuffer(text.buffers()[1], np.int32, len(text) + 1, 4 * text.offset)


def _bytes_of(text: pa.Array) -> NDArray[np.uint8]:
    data = text.buffers()[2]
    return np.frombuffer(data if data is not None and len(data) else b"\0", np.uint8)


def holding(text: pa.Array, byte: int) -> Mask:
    """The cells that have this byte anywhere."""
    places = np.flatnonzero(_bytes_of(text) == byte)
    return np.diff(np.searchsorted(places, offsets(text))) > 0


def byte_from_end(text: pa.Array, place: int) -> NDArray[np.uint8]:
    """Each cell's last byte, or an earlier one. It is 0 for a cell that is too short."""
    bounds = offsets(text)
    found: NDArray[np.uint8] = _bytes_of(text).take(bounds[1:] - place, mode="clip")
    return found * (bounds[1:] - bounds[:-1] >= place)


def outer_bytes(text: pa.Array) -> NDArray[np.uint8]:
    """The first and the last byte of every cell that is not empty, among a few others."""
    bounds = offsets(text)
    return _bytes_of(text).take(np.concatenate([bounds[:-1], bounds[1:] - 1]), mode="clip")


def ending_in_digit(text: pa.Array) -> Mask:
    """A quick way to rule out most cells of a column of numbers or ids."""
    return byte_from_end(text, 1) - np.uint8(ord("0")) < 10


def swapped(text: pa.Array, old: bytes, new: bytes) -> pa.Array:
    """With one ASCII character for another."""
    content = pa.py_buffer(raw_bytes(text).replace(old, new))
    buffers = [*text.buffers()[:2], content]
    return pa.Array.from_buffers(text.type, len(text), buffers, offset=text.offset)


def distinct(values: pa.Array) -> tuple[list[Any], Integers]:
    """The different values, and each row's position among them, which is -1 for null."""
    encoded = values.dictionary_encode()
    return encoded.dictionary.to_pylist(), codes_of(encoded)


def spread(results: Sequence[Any], positions: Integers, kind: pa.DataType) -> pa.Array:
    """One result per distinct value, put back on the rows."""
    return pa.array(results, kind).take(pa.array(positions, mask=positions < 0))


def spread_mask(flags: Sequence[bool], positions: Integers) -> Mask:
    """One flag per distinct value, put back on the rows. A null is false."""
    return np.array([*flags, False])[positions]


def map_text(text: pa.Array, change: Callable[[str], str]) -> pa.Array:
    """The text with `change` applied, once for each distinct value."""
    values, positions = distinct(text)
    return spread([change(value) for value in values], positions, pa.string())


def group_numbers(columns: Sequence[pa.Array]) -> Integers:
    """A number below the row count that is the same exactly for rows equal in all columns."""
    groups = codes_of(columns[0].dictionary_encode(null_encoding="encode"))
    for column in columns[1:]:
        if groups.max(initial=-1) + 1 == len(groups):
            break
        if column.null_count < len(column):
            codes = codes_of(column.dictionary_encode(null_encoding="encode"))
            groups = codes_of(pa.array(groups * len(groups) + codes).dictionary_encode())
    return groups


def first_in_group(groups: Integers, among: Mask) -> Integers:
    """For each row `among`, the first such row of its group. Other rows point at themselves."""
    rows = np.arange(len(groups))
    first = np.full(len(groups), len(groups))
    np.minimum.at(first, groups[among], rows[among])
    return np.where(among, first[groups], rows)


def codes_of(encoded: pa.DictionaryArray) -> Integers:
    """Each row's position in the dictionary, which is -1 for null."""
    indices = encoded.indices.fill_null(-1) if encoded.null_count else encoded.indices
    result: Integers = indices.to_numpy().astype(np.int64)
    return result
