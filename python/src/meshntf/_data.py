"""Tells the kinds of data apart, without importing their libraries."""

import importlib.util
import os
from collections.abc import Mapping
from typing import Any

# Data is whatever a caller holds, from libraries that need not be installed.
Data = Any
Options = dict[str, Any]


def is_installed(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def is_path(data: Data) -> bool:
    return isinstance(data, (str, os.PathLike))


def is_data_array(data: Data) -> bool:
    return hasattr(data, "dims") and hasattr(data, "coords")


def is_pandas(data: Data) -> bool:
    return hasattr(data, "iloc")


def is_polars(data: Data) -> bool:
    return hasattr(data, "get_columns")


def is_sparse(data: Data) -> bool:
    return hasattr(data, "asformat")


def is_table(data: Data) -> bool:
    is_columns = isinstance(data, Mapping) and not is_sparse(data)  # SciPy's DOK is a dict
    return is_columns or is_pandas(data) or is_polars(data) or hasattr(data, "__arrow_c_stream__")
