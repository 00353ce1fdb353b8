"""Turns the coordinates of arrays into labels, and labels into a pandas index."""

import contextlib
import datetime
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._data import Data

INSTANT = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:[\d.]+[+-]\d\d:\d\d")


def as_labels(values: NDArray[Any]) -> list[str]:
    """Spell values as launch spells those of a table, so that a table finds them."""
    match values.dtype.kind:
        case "M":
            times = np.datetime_as_string(values, unit="ns").tolist()
            return ["" if time == "NaT" else time.rstrip("0").rstrip(".").replace("T", " ") for time in times]
        case "m" if np.datetime_data(values.dtype)[0] not in ("Y", "M"):  # those have no length in seconds
            return [spell_duration(span) for span in values]
        case "f":
            return [spell_float(text) for text in (values + 0).astype(str).tolist()]  # the sum turns -0 into 0
        case "b":
            return ["true" if value else "false" for value in values]
        case "O":
            return [spell_object(value) for value in values]
    return list(values.astype(str).tolist())


def spell_object(value: object) -> str:
    if value is None or str(value) in ("nan", "NaT", "<NA>") and not isinstance(value, str):
        return ""
    # pandas' own types have nanoseconds, which asm8 keeps.
    if isinstance(value, datetime.timedelta):
        return spell_duration(np.timedelta64(getattr(value, "asm8", value)))
    if isinstance(value, datetime.datetime):
        return spell_time(value)
    return str(value)


def spell_time(time: datetime.datetime) -> str:
    if time.tzinfo:
        return spell_time(time.astimezone(datetime.timezone.utc).replace(tzinfo=None)) + "+00:00"
    return as_labels(np.array([getattr(time, "asm8", np.datetime64(time))]))[0]


def spell_float(text: str) -> str:
    if "e" in text and 1e-6 <= abs(float(text)) < 1e21:
        return np.format_float_positional(float(text), trim="-")
    return "" if text == "nan" else text.removesuffix(".0")


def spell_duration(span: np.timedelta64) -> str:
    """Return its seconds, exactly."""
    if np.isnat(span):
        return ""
    whole, rest = divmod(abs(span), np.timedelta64(1, "s"))
    nanoseconds = rest // np.timedelta64(1, "ns")
    sign = "-" if span < np.timedelta64(0, "s") else ""
    return f"{sign}{whole}.{nanoseconds:09}".rstrip("0").removesuffix(".")


def as_index(labels: list[str], name: str, time_zone: str | None) -> Data:
    """Return a pandas index of numbers or times if those spell the same labels, and otherwise of text."""
    import pandas as pd

    if all(map(INSTANT.fullmatch, labels)):
        times = [pd.Timestamp(label) for label in labels]
        return pd.Index([time.tz_convert(time_zone or time.tz) for time in times], name=name)
    dtypes = ["int64", "float64"]
    if re.fullmatch(r"\d{4}-\d\d-\d\d( [\d:.]+)?", labels[0]):
        dtypes = ["datetime64"]
    for dtype in dtypes:
        with contextlib.suppress(ValueError, OverflowError):
            values = np.array(labels, dtype=dtype)
            if labels in (as_labels(values), values.astype(str).tolist()):
                return pd.Index(values, name=name)
    return pd.Index(labels, name=name)
