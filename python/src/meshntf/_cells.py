"""Writes the cells that a model is to predict."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ._inputs import is_data_array, is_path, write_input
from ._tables import Data, Options, is_pandas, is_sparse, is_table


def write_cells(
    cells: Data, stem: Path, options: Options, labels: Mapping[str, list[str] | None], base: int
) -> Options:
    """Return the options with those by which launch reads the cells, for a model with these labels and first index."""
    if is_data_array(cells):
        raise ValueError("name the cells in a table, such as array.to_series()")
    if is_table(cells):
        return write_input(cells, stem, table_options(cells, labels, base) | options)
    if is_sparse(cells) or is_path(cells):
        return write_input(cells, stem, options)
    positions = np.atleast_2d(cells)
    if positions.dtype.kind not in "iu" or positions.shape[1:] != (len(labels),):
        raise ValueError(f"cells must be a table of labels, or rows of {len(labels)} integers, which count from 0")
    return write_input(dict(zip(labels, positions.T)), stem, options | {"index_base": 0})


def table_options(table: Data, labels: Mapping[str, list[str] | None], base: int) -> Options:
    options: Options = {}
    # Left to itself, launch would guess the first index from the cells.
    unlabelled = [name for name in labels if labels[name] is None]
    if len(unlabelled) == len(labels):
        options["index_base"] = base
    elif unlabelled:
        raise ValueError(f"{unlabelled[0]} has no labels, so give the cells as an array of positions")
    # A mode such as start:hour is binned again from its column.
    columns = list(table if isinstance(table, Mapping) else getattr(table, "columns", []))
    if is_pandas(table):
        columns += table.index.names
    if any(name not in columns and name.rpartition(":")[0] in columns for name in labels):
        options["modes"] = list(labels)
    return options
