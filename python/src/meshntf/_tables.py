"""Writes tables for launch, and turns values into labels and back."""

import contextlib
import csv
import importlib.util
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Data is whatever a caller holds, from libraries that need not be installed.
Data = Any
Options = dict[str, Any]

ROWS_AT_ONCE = 100_000


def is_installed(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def is_pandas(data: Data) -> bool:
    return hasattr(data, "iloc")


def is_polars(data: Data) -> bool:
    return hasattr(data, "write_parquet")


def is_sparse(data: Data) -> bool:
    return hasattr(data, "asformat")


def is_table(data: Data) -> bool:
    is_columns = isinstance(data, Mapping) and not is_sparse(data)  # SciPy's DOK is a dict
    return is_columns or is_pandas(data) or is_polars(data)


def write_table(table: Data, stem: Path, options: Options) -> Options:
    """Write a table, and return the options by which launch reads it."""
    if is_pandas(table):
        table = plain_frame(table, options)
    parquet = stem.with_suffix(".parquet")
    if is_polars(table):
        zoned = [column for column in table if getattr(column.dtype, "time_zone", None)]
        zoned = [column.dt.convert_time_zone(options.get("time_zone") or column.dtype.time_zone) for column in zoned]
        table.with_columns(column.dt.replace_time_zone(None) for column in zoned).write_parquet(parquet)
    elif is_pandas(table) and is_installed("pyarrow"):
        table.to_parquet(parquet, index=False)
    else:
        return write_csv({str(name): np.asarray(column) for name, column in table.items()}, stem.with_suffix(".csv"))
    return {"input": parquet}


def write_csv(columns: dict[str, NDArray[Any]], path: Path) -> Options:
    shapes = {column.shape for column in columns.values()}
    if len(shapes) != 1 or len(min(shapes)) != 1:
        raise ValueError(f"a table needs columns of one length, but has the shapes {sorted(shapes)}")
    with path.open("w", newline="", encoding="utf-8") as file:
        lines = csv.writer(file, quoting=csv.QUOTE_ALL)
        lines.writerow(columns)
        for first in range(0, min(shapes)[0], ROWS_AT_ONCE):
            lines.writerows(zip(*(as_labels(column[first : first + ROWS_AT_ONCE]) for column in columns.values())))
    return {
        "input": path,
        "format": "csv",
        "delimiter": "comma",
        "decimal": "point",
        "encoding": "utf-8",
        "header_row": 1,
    }


def plain_frame(frame: Data, options: Options) -> Data:
    """Return a pandas frame with its index as columns, and only numbers, times and text."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name or "value")
    if frame.columns.nlevels > 1:
        raise ValueError("the frame's columns have several levels; stack() them into the index")
    index = frame.index
    # A filter leaves row numbers with gaps, but a matrix's numbers are its labels.
    has_row_numbers = isinstance(index, pd.RangeIndex) or index.dtype.kind in "iu" and options.get("layout") != "matrix"
    if index.names != [None] or not has_row_numbers:
        names = ["row"] if index.names == [None] else None
        frame = frame.reset_index(names=names, allow_duplicates=True)
    columns = {str(name): plain_column(column, options).array for name, column in frame.items()}
    if len(columns) < frame.shape[1]:
        raise ValueError("the frame's columns and index need distinct names")
    return pd.DataFrame(columns, copy=False)


def plain_column(column: Data, options: Options) -> Data:
    import pandas as pd

    # Without a zone of the caller's, times are binned by their own clock.
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_convert(options.get("time_zone") or column.dt.tz).dt.tz_localize(None)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufM":
        return column
    kind = pd.api.types.infer_dtype(column)
    if kind in ("boolean", "integer", "floating", "mixed-integer-float", "decimal"):
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        rounds_identifiers = kind == "integer" and np.any(np.abs(numbers) >= 2**53)
        if not rounds_identifiers:
            return pd.Series(numbers)
    return column.astype(str).where(column.notna(), "")


def as_labels(values: NDArray[Any]) -> list[str]:
    """Spell values as launch spells those of a Parquet file."""
    match values.dtype.kind:
        case "M":
            times = np.datetime_as_string(values, unit="ns").tolist()
            return ["" if time == "NaT" else time.rstrip("0").rstrip(".").replace("T", " ") for time in times]
        case "f":
            return [spell_float(text) for text in (values + 0).astype(str).tolist()]  # the sum turns -0 into 0
        case "b":
            return ["true" if value else "false" for value in values]
        case "O":
            return ["" if value is None else str(value) for value in values]
    return list(values.astype(str).tolist())


def spell_float(text: str) -> str:
    if "e" in text and 1e-6 <= abs(float(text)) < 1e21:
        return np.format_float_positional(float(text), trim="-")
    return "" if text == "nan" else text.removesuffix(".0")


def as_index(labels: list[str], name: str) -> Data:
    """Return a pandas index of numbers or times if those spell the same labels, and otherwise of text."""
    import pandas as pd

    dtypes = ["int64", "float64"]
    if re.fullmatch(r"\d{4}-\d\d-\d\d( [\d:.]+)?", labels[0]):
        dtypes = ["datetime64"]
    for dtype in dtypes:
        with contextlib.suppress(ValueError, OverflowError):
            values = np.array(labels, dtype=dtype)
            if labels in (as_labels(values), values.astype(str).tolist()):
                return pd.Index(values, name=name)
    return pd.Index(labels, name=name)
