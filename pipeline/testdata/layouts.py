"""Write files as pandas, NumPy and SciPy do, with the tensors that they stand for, as a reference for the tests.

The argument is a folder to write in. Standard output is a JSON list of cases.
"""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

Case = dict[str, Any]
RNG = np.random.default_rng(1)
ZONE = "America/New_York"


def of_array(path: str, options: Case, array: NDArray[Any], labels: list[Any]) -> Case:
    values = [None if np.isnan(x) else float(x) for x in np.ravel(array)]
    spelled = [None if mode is None else [str(label) for label in mode] for mode in labels]
    return {"input": path, "options": options, "shape": np.shape(array), "labels": spelled, "values": values}


def of_series(path: str, options: Case, series: pd.Series, labels: list[Any], unlisted: float) -> Case:
    full = series.reindex(pd.MultiIndex.from_product(labels), fill_value=unlisted)
    return of_array(path, options, full.to_numpy(float).reshape([len(mode) for mode in labels]), labels)


def trip_logs() -> Iterator[Case]:
    """Trips over the end of a year and a change of the clocks, with an empty fortnight."""
    seconds = np.concatenate([RNG.integers(1703000000, 1705000000, 300), RNG.integers(1706300000, 1711000000, 300)])
    start = pd.Series(pd.to_datetime(seconds, unit="s", utc=True))
    trips = pd.DataFrame({"station": RNG.choice(["a", "b", "c"], 600), "start": start, "km": RNG.uniform(0, 9, 600).round(2)})
    local = start.dt.tz_convert(ZONE).dt.tz_localize(None)
    stations = ["a", "b", "c"]
    trips.to_csv("trips.csv", index=False)
    trips.assign(start=start.dt.tz_convert("Asia/Kolkata")).to_parquet("trips.parquet")
    trips.assign(start=seconds * 1000).to_json("trips.jsonl", orient="records", lines=True)
    trips.assign(start=local).to_excel("trips.xlsx", index=False)
    days = pd.date_range(local.min().date(), local.max().date())
    counts = trips.groupby([trips["station"], local.dt.strftime("%Y-%m-%d"), local.dt.hour]).size()
    for path in ["trips.csv", "trips.parquet", "trips.jsonl", "trips.xlsx"]:
        options = {"Modes": ["station", "start:date", "start:hour"], "TimeZone": ZONE}
        yield of_series(path, options, counts, [stations, days.strftime("%Y-%m-%d"), range(24)], 0)

    def in_order(times: pd.DatetimeIndex, form: str) -> list[str]:
        return list(dict.fromkeys(times.strftime(form)))

    shifts = pd.date_range(local.min().floor("6h"), local.max(), freq="6h")
    for name, keys, labels in [
        ("week", local.dt.strftime("%G-W%V"), in_order(days, "%G-W%V")),
        ("month", local.dt.strftime("%Y-%m"), in_order(days, "%Y-%m")),
        ("quarter", local.dt.to_period("Q").dt.strftime("%Y-Q%q"), ["2023-Q4", "2024-Q1"]),
        ("weekday", local.dt.strftime("%a"), in_order(pd.date_range("2024-01-01", periods=7), "%a")),
        ("month-of-year", local.dt.strftime("%b"), in_order(pd.date_range("2024-01-01", periods=366), "%b")),
        ("6h", local.dt.floor("6h").dt.strftime("%Y-%m-%d %H:%M"), in_order(shifts, "%Y-%m-%d %H:%M")),
    ]:
        options = {"Modes": ["station", f"start:{name}"], "Value": "km", "TimeZone": ZONE, "Aggregate": "mean"}
        yield of_series("trips.csv", options, trips.groupby([trips["station"], keys])["km"].mean(), [stations, labels], np.nan)
    lengths = trips.groupby([trips["station"], (trips["km"] // 2 * 2).astype(int)]).size()
    yield of_series("trips.parquet", {"Modes": ["station", "km:2"]}, lengths, [stations, range(0, 10, 2)], 0)


def panels() -> Iterator[Case]:
    labels: list[Any] = [["Chad", "Peru", "=Togo"], [2000, 2001], ["gdp", "life", "pop"]]
    labels[0].sort()
    index = pd.MultiIndex.from_product(labels[:2], names=["country", "year"])
    panel = pd.DataFrame(RNG.uniform(1, 9, (6, 3)).round(6), index=index, columns=labels[2]).iloc[:-1]
    panel.iloc[1, 1] = np.nan
    cells = panel.stack()
    panel.to_csv("panel.csv")
    panel.to_parquet("panel.parquet")
    panel.reset_index().to_json("panel.jsonl", orient="records", lines=True)
    panel.reset_index().to_parquet("by-year", partition_cols=["year"], index=False)
    for path in ["panel.csv", "panel.parquet", "panel.jsonl", "by-year"]:
        yield of_series(path, {"Modes": ["country", "year"], "Layout": "wide"}, cells, labels, np.nan)
        yield of_series(path, {"Modes": ["country", "year"], "Value": "pop,gdp,life"}, cells, labels, 0)
    # A workbook merges the cells of each country. It would take the first for a formula.
    with pd.ExcelWriter("panel.xlsx") as book:
        pd.DataFrame({"about": ["A panel"]}).to_excel(book, sheet_name="Notes")
        panel.rename(index={"=Togo": "Benin"}).to_excel(book, sheet_name="Data", startrow=2, startcol=2)
    options = {"Modes": ["country", "year"], "Layout": "wide", "Sheet": "data"}
    yield of_series("panel.xlsx", options, cells.rename(index={"=Togo": "Benin"}), [["Benin", "Chad", "Peru"], *labels[1:]], np.nan)
    named = panel["gdp"].reset_index(level="year").rename_axis(None)
    named.to_csv("named.csv")
    named.to_parquet("named.parquet")
    for path in ["named.csv", "named.parquet"]:
        yield of_series(path, {}, panel["gdp"], labels[:2], 0)


def spectra() -> Iterator[Case]:
    """Samples whose wavelengths differ."""
    samples = {
        "s2": pd.DataFrame(RNG.uniform(0, 9, (4, 3)).round(4), index=[300, 302, 304, 306], columns=[250, 255, 260]),
        "s10": pd.DataFrame(RNG.uniform(0, 9, (3, 3)).round(4), index=[308, 306, 304], columns=[265, 260, 255]),
    }
    samples["s2"].iloc[0, 0] = 0
    for folder in ["matrices", "books", "scans"]:
        Path(folder).mkdir()
    for name, sample in samples.items():
        sample.to_csv(f"matrices/{name}.csv")
        sample.to_excel(f"books/{name}.xlsx")
        sample.stack().rename_axis(["em", "ex"]).rename("f").to_csv(f"scans/{name}.csv")
    labels = [["s2", "s10"], range(300, 310, 2), range(250, 270, 5)]
    for folder, options in [("matrices", {}), ("books", {}), ("scans", {"FileMode": "sample"})]:
        yield of_series(folder, options, pd.concat(samples).stack(), labels, np.nan)


def arrays() -> Iterator[Case]:
    cube = RNG.uniform(0, 1, (2, 3, 4))
    names, steps, waves = ["Ås", "long name"], np.arange(1, 4) * 0.1, np.array([250, 260, 270, 280], dtype=np.uint16)
    labels = [names, [0.1, 0.2, 0.3], waves]
    scipy.io.savemat("cube.mat", {"X": cube, "cells": np.array(names, dtype=object), "chars": names, "axes": {"t": steps}, "w": waves})
    np.savez("cube.npz", X=cube, names=names, t=steps.astype(np.float32), w=waves)
    np.save("cube.npy", cube)
    np.save("steps.npy", steps)
    np.savetxt("waves.txt", waves)
    Path("names.txt").write_text("\n".join(names), encoding="utf-8")
    here = Path.cwd()
    for path, sources in [
        ("cube.mat", ["1=cells", "2=axes.t", "3=w"]),
        ("cube.mat", ["1=chars", "2=axes.t", "nm=w"]),
        ("cube.npz", ["1=names", "2=t", "3=w"]),
        ("cube.npy", [f"1={here}/names.txt", f"2={here}/steps.npy", f"3={here}/waves.txt"]),
    ]:
        yield of_array(path, {"Labels": sources, "ModeNames": ["site", "t", "nm"]}, cube, labels)
    fields = np.zeros((1, 1), dtype=[(name, object) for name in ["name", "data", "label", "axisscale"]])
    label, scale = np.full((3, 2), "", dtype=object), np.full((3, 2), "", dtype=object)
    label[0, 0], scale[0, 0], scale[2, 0] = np.array(names), np.array([7, 8]), waves
    fields[0, 0] = ("EEM", cube, label, scale)
    scipy.io.savemat("dataset.mat", {"EEM": scipy.io.matlab.MatlabObject(fields, "dataset"), "w": waves}, do_compression=True)
    yield of_array("dataset.mat", {}, cube, [names, None, waves])
    scipy.io.savemat("struct.mat", {"study": {"name": "x", "cube": cube}})
    yield of_array("struct.mat", {}, cube, [None] * 3)
    Path("slices").mkdir()
    np.save("slices/s2.npy", cube[0])
    np.save("slices/s10.npy", np.asfortranarray(cube[1]))
    yield of_array("slices", {"FileMode": "sample", "Labels": [f"3={here}/waves.txt"]}, cube, [["s2", "s10"], None, waves])

    lower = np.tril(RNG.integers(0, 3, (5, 5))).astype(float)
    for name, matrix in [("general", lower[:4]), ("symmetric", lower + lower.T), ("skew-symmetric", lower - lower.T)]:
        scipy.io.mmwrite(f"{name}.mtx", scipy.sparse.coo_array(matrix), symmetry=name)
        yield of_array(f"{name}.mtx", {}, matrix, [None] * 2)
        scipy.io.mmwrite(f"{name}-array.mtx", matrix, symmetry=name)
        yield of_array(f"{name}-array.mtx", {}, matrix, [None] * 2)
    scipy.io.mmwrite("pattern.mtx", scipy.sparse.coo_array(lower), field="pattern")
    yield of_array("pattern.mtx", {}, np.sign(lower), [None] * 2)


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    json.dump([*trip_logs(), *panels(), *spectra(), *arrays()], sys.stdout)
