"""Decides whether a pandas frame's index is data."""

from numbers import Number

from ._data import Data, Options


def with_index_as_columns(frame: Data, options: Options) -> Data:
    if frame.ndim == 1:
        frame = frame.to_frame(frame.name or "value")
    if frame.columns.nlevels > 1:
        raise ValueError("the frame's columns have several levels; stack() them into the index")
    if frame.index.names != [None]:
        return frame.reset_index(allow_duplicates=True)
    needs_row_labels = options.get("layout") in ("matrix", "wide") and options.get("modes") is None
    if frame.index.dtype.kind not in "iu" or needs_row_labels and index_labels_rows(frame, options["layout"]):
        return frame.reset_index(names="row", allow_duplicates=True)
    return frame


def index_labels_rows(frame: Data, layout: str) -> bool:
    """Choose between an unnamed index of integers and the first column."""
    import pandas as pd

    first = frame.iloc[:, 0]
    if first.dtype.kind not in "biuf":
        return False
    is_axis = first.is_monotonic_increasing or first.is_monotonic_decreasing or (first % 1 == 0).all()
    if isinstance(first.name, Number) or frame.shape[1] == 1 or not (is_axis and first.is_unique):
        return True
    # A filter leaves row numbers with gaps, so in a wide table only an even run is sure to be more than those.
    is_deliberate = layout == "matrix" or frame.index.to_series().diff().nunique() == 1
    if is_deliberate and not frame.index.equals(pd.RangeIndex(len(frame))):
        return True
    has_numbered_columns = pd.to_numeric(frame.columns[1:], errors="coerce").notna().all()
    if has_numbered_columns or first.dtype.kind in "iu" and frame.dtypes.iloc[1].kind == "f":
        return False
    raise ValueError(
        f"the column {first.name!r} may hold the rows' labels, or values. "
        f"For labels give frame.set_index({first.name!r}), and for values frame.rename_axis('row')"
    )
