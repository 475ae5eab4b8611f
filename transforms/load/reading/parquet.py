"""Parquet files. Rows are numbered as in a CSV file, with the header as line 1."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ....data.schema.messages import Message
from . import limits
from .arrays import blanked, mask
from .grid import Cells, RawTable, cells_of, trimmed
from .report import Integers, UnreadableError


def read_parquet(content: bytes) -> RawTable:
    """The table, with every value as text."""
    try:
        metadata = pq.read_metadata(pa.BufferReader(content))
        limits.enforce_shape(metadata.num_rows, metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
        limits.enforce(size, limits.EXPANDED_BYTES, "unpacked-bytes")
        # Text stays encoded until its size is known: a long value may come a million times.
        paths = [metadata.schema.column(i).path for i in range(metadata.num_columns)]
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=paths, pre_buffer=False)
        table = file.read(use_threads=False)
        size = sum(_decoded_size(chunk) for column in table.columns for chunk in column.chunks)
        limits.enforce(size, limits.EXPANDED_BYTES, "unpacked-bytes")
        lines = np.arange(2, table.num_rows + 2)
        columns = [_cells(column, lines) for column in table.columns]
        return RawTable(trimmed(table.column_names), 1, columns, lines)
    except (pa.ArrowException, OSError, ValueError):
        raise UnreadableError(Message("unreadable-file.parquet")) from None


def _decoded_size(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type) or pa.types.is_primitive(chunk.type.value_type):
        return int(chunk.nbytes)
    return int(pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0)


def _cells(column: pa.ChunkedArray, lines: Integers) -> Cells:
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if pa.types.is_nested(kind):
        return cells_of(pa.repeat("#NESTED!", len(lines)), lines)
    values = column.cast(kind).combine_chunks()
    if pa.types.is_timestamp(kind):
        values = values.cast(pa.date32())
    text = values.cast(pa.string())
    if pa.types.is_floating(kind):
        # Whole numbers in full, since ids come as floats where a column has gaps.
        numbers = values.to_numpy(zero_copy_only=False)
        exact = 2.0 ** (np.finfo(numbers.dtype).nmant + 1)
        whole = (np.abs(numbers) < exact) & (numbers == np.floor(numbers))
        digits = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.string())
        text = blanked(pc.if_else(pa.array(whole), digits, text), mask(pc.is_nan(values)))
    elif pa.types.is_decimal(kind):
        # The scale pads ids, grades and codes with zeros that are no part of them.
        text = pc.replace_substring_regex(text, r"^(-?\d+)\.0+$|(\.\d*[1-9])0+$|^(0)E.*", r"\1\2\3")
    numeric = pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    return cells_of(text, lines, np.full(len(lines), numeric))
