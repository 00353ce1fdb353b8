"""Turns a column of any library into one of Arrow, which Parquet stores without loss."""

import datetime
import decimal
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ._data import Data
from ._labels import as_labels


def as_column(values: Data) -> Data:
    if hasattr(values, "to_index"):  # xarray's own array would lose a zone
        values = values.to_index()
    if hasattr(values, "to_arrow"):
        values = values.to_arrow()
    dtype = getattr(values, "dtype", None)
    if isinstance(values, (pa.Array, pa.ChunkedArray)):
        column = values
    elif dtype is None:
        column = from_numpy(np.array(values, dtype=object))
    elif isinstance(dtype, np.dtype) or hasattr(dtype, "fill_value"):  # Arrow has no sparse columns
        column = from_numpy(np.asanyarray(values))
    else:
        column = from_extension(values)
    return from_categories(column) if pa.types.is_dictionary(column.type) else column


def from_numpy(values: NDArray[Any]) -> Data:
    if values.ndim != 1:
        raise ValueError(f"a table needs columns of one length, but one has the shape {values.shape}")
    if np.ma.isMaskedArray(values):
        positions = pa.array(np.arange(len(values)), mask=np.ma.getmaskarray(values))
        return from_numpy(np.ma.getdata(values)).take(positions)
    match values.dtype.kind:
        case "U":
            return from_padded_text(values)
        case "O" | "T":
            return from_objects(values.astype(object, copy=False))
        case "M" | "m" if np.datetime_data(values.dtype)[0] not in ("ms", "us", "ns"):
            values = values.astype(f"{values.dtype.kind}8[s]", copy=False)
        case "f" if values.itemsize > 8:
            values = values.astype(float)
        case "c":
            return as_text(values)
    return pa.array(values.astype(values.dtype.newbyteorder("="), copy=False), from_pandas=True)


def from_padded_text(values: NDArray[np.str_]) -> Data:
    """Convert each distinct text once, which is several times faster."""
    padded = pa.py_buffer(np.ascontiguousarray(values).view(np.uint8))
    coded = pa.Array.from_buffers(pa.binary(values.itemsize), len(values), [None, padded]).dictionary_encode()
    distinct = np.frombuffer(coded.dictionary.buffers()[1], values.dtype, len(coded.dictionary))
    return pa.DictionaryArray.from_arrays(coded.indices, pa.array(distinct.astype(str)))


def from_objects(values: NDArray[np.object_]) -> Data:
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        if any(isinstance(value, (decimal.Decimal, np.floating)) for value in values):
            return from_numpy(values.astype(float))
        return as_text(values)
    # After a date, Arrow would drop the others' times of day.
    if pa.types.is_date(column.type) and any(issubclass(kind, datetime.datetime) for kind in set(map(type, values))):
        return from_numpy(np.where(column.is_null(), "NaT", values).astype("datetime64[us]"))
    return as_text(values) if pa.types.is_nested(column.type) else column


def from_extension(values: Data) -> Data:
    """Convert one of pandas' own types."""
    if values.dtype.name.startswith(("period", "interval")):  # Arrow would store how pandas codes them
        codes, distinct = values.factorize()
        return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), as_text(np.asarray(distinct)))
    if values.dtype.name == "category":
        codes = np.asarray(values.cat.codes if hasattr(values, "cat") else values.codes)
        positions = pa.array(codes, mask=codes < 0)
        categories = in_one_piece(as_column(values.dtype.categories))
        if pa.types.is_dictionary(categories.type):
            categories = categories.dictionary_decode()
        return pa.DictionaryArray.from_arrays(positions, categories, ordered=bool(values.dtype.ordered))
    return pa.array(values)


def from_categories(column: Data) -> Data:
    """Parquet keeps categories, and so their order, only if they are text."""
    column = in_one_piece(column)
    categories = column.dictionary
    if categories.type == pa.string_view():
        categories = categories.cast(pa.large_string())
    elif categories.type not in (pa.string(), pa.large_string()):
        if not column.type.ordered or categories.equals(categories.sort()):
            return column.dictionary_decode()
        categories = as_text(categories.to_numpy(zero_copy_only=False))
    return pa.DictionaryArray.from_arrays(column.indices, categories, ordered=column.type.ordered, safe=False)


def in_one_piece(column: Data) -> Data:
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def as_text(values: NDArray[Any]) -> Data:
    return pa.array(as_labels(values), pa.string())
