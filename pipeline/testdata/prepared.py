"""Prepare tables with pandas and NumPy, as a reference for the tests.

Standard input is a JSON list of cases, and standard output has a result for each. A table has the columns
sample, em, ex and value. A case's model must have been fitted on its table, with its settings.
"""

import json
import sys
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
MODES = ["sample", "em", "ex"]


def aggregated(case: dict[str, Any]) -> tuple[Array, list[Any]]:
    table = pd.read_csv(case["table"], float_precision="round_trip")
    cells = table.groupby(MODES)["value"]
    is_sum = case["aggregate"] in ("", "sum")
    values = cells.sum(min_count=1) if is_sum else cells.agg(case["aggregate"])
    labels = [np.sort(table[mode].unique()) for mode in MODES]
    fill = 0 if is_sum and not case["unlisted"] else np.nan
    whole = values.reindex(pd.MultiIndex.from_product(labels), fill_value=fill)
    return whole.to_numpy(dtype=float, copy=True).reshape([len(rows) for rows in labels]), labels


def observed_mean(x: Array, axes: tuple[int, ...], fallback: float) -> Array:
    count = np.sum(~np.isnan(x), axis=axes, keepdims=True)
    mean = np.nansum(x, axis=axes, keepdims=True) / np.maximum(count, 1)
    return np.where(count > 0, mean, fallback)


def modes_of(text: str) -> list[int]:
    return [int(number) - 1 for number in text.split(",") if number]


def reference(case: dict[str, Any]) -> dict[str, Any]:
    x, (_, em, ex) = aggregated(case)
    if case["mask"]:
        em = em[:, None]
        on_lines = (abs(em - ex) <= case["mask"]) | (abs(em - 2 * ex) <= case["mask"])
        is_dark = ex - em > case["mask"]
        is_dense = x.size <= 3 * len(pd.read_csv(case["table"]))
        x[:, on_lines & ~is_dark] = np.nan
        x[is_dark & (is_dense | ~np.isnan(x))] = 0
    forward: dict[str, Any] = {"": np.copy, "log1p": np.log1p, "sqrt": np.sqrt, "binary": lambda v: abs(np.sign(v))}
    x = forward[case["transform"]](x)
    tables = {}
    for mode in modes_of(case["center"]):
        mean = observed_mean(x, (mode,), float(np.nanmean(x)))
        x = x - mean
        tables[f"center{mode + 1}"] = mean
    for mode in modes_of(case["scale"]):
        scale = np.sqrt(observed_mean(x**2, tuple({0, 1, 2} - {mode}), 1))
        scale[scale < 1e-12] = 1
        x = x / scale
        tables[f"scale{mode + 1}"] = scale

    m = np.load(case["model"] + "/model.npz")
    y = np.einsum("f,if,jf,kf->ijk", m["weights"], m["mode1"], m["mode2"], m["mode3"])
    error = np.sqrt(np.nansum((x - y) ** 2) / np.nansum(x**2))
    for name, numbers in reversed(tables.items()):
        np.testing.assert_allclose(m[name], numbers, rtol=1e-12, atol=1e-12, strict=True)
        y = y * numbers if name.startswith("scale") else y + numbers
    back: dict[str, Any] = {"log1p": np.expm1, "sqrt": lambda v: np.maximum(v, 0) ** 2}
    y = back.get(case["transform"], np.copy)(y)
    values = [None if np.isnan(value) else value for value in x.ravel()]
    return {"shape": x.shape, "values": values, "error": error, "predictions": y.ravel().tolist()}


if __name__ == "__main__":
    json.dump([reference(case) for case in json.load(sys.stdin)], sys.stdout)
