"""Writes the cells that a model is to predict."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ._data import Data, Options, is_data_array, is_path, is_sparse, is_table
from ._inputs import write_input
from ._labels import INSTANT

Labels = Mapping[str, list[str] | None]


def write_cells(cells: Data, stem: Path, options: Options, labels: Labels, base: int) -> Options:
    """Return the options with those by which launch reads the cells, for a model with these labels and first index."""
    if is_data_array(cells):
        raise ValueError("name the cells in a table, such as array.to_series()")
    if is_table(cells):
        return write_rows(cells, stem, options, labels, base)
    if is_sparse(cells) or is_path(cells):
        return write_input(cells, stem, options)
    positions = np.atleast_2d(cells)
    if positions.dtype.kind not in "iu" or positions.shape[1:] != (len(labels),):
        raise ValueError(f"cells must be a table of labels, or rows of {len(labels)} integers, which count from 0")
    path = stem.with_suffix(".npz")
    shape = positions.max(axis=0, initial=0).astype(np.int64) + 1
    np.savez(path, coords=positions.T, data=np.ones(len(positions)), shape=shape)
    return options | {"input": path}


def write_rows(cells: Data, stem: Path, options: Options, labels: Labels, base: int) -> Options:
    from ._tables import as_arrow, with_clock_times, write_table, zoned_fields

    table = as_arrow(cells, options)
    unlabelled = [name for name in labels if labels[name] is None]
    if len(unlabelled) == len(labels):
        options = {"index_base": base} | options
    elif unlabelled:
        raise ValueError(f"{unlabelled[0]} has no labels, so give the cells as an array of positions")
    # A mode such as start:hour is binned again from its column.
    columns = table.column_names
    if any(name not in columns and name.rpartition(":")[0] in columns for name in labels):
        options = {"modes": list(labels)} | options
    # Labels without an offset are what a clock showed.
    clock_modes = [name for name, own in labels.items() if own and not INSTANT.fullmatch(own[0])]
    clocked = [field for field in zoned_fields(table) if field.name in clock_modes]
    return write_table(with_clock_times(table, clocked, options.get("time_zone")), stem, options)
