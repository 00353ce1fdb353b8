import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars
import pytest
import scipy.sparse
import sparse
import xarray as xr
from numpy.testing import assert_allclose

import meshntf


def assert_models(model, tensor):
    assert_allclose(model.to_tensorly().to_tensor(), tensor, atol=1e-5)


@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        np.asfortranarray,
        np.ndarray.tolist,
        np.float32,
        sparse.COO,
        sparse.GCXS,
        sparse.DOK,
        scipy.sparse.coo_array,
    ],
)
def test_arrays(cube, convert):
    model = meshntf.fit(convert(cube), 2)
    assert_models(model, cube)
    assert list(model.factors) == ["mode1", "mode2", "mode3"]
    assert type(model.factors[0]) is np.ndarray


@pytest.mark.parametrize("kind", ["csr_matrix", "csc_array", "lil_matrix", "dok_array", "dia_array", "bsr_array"])
def test_sparse_matrices(cube, kind):
    assert_models(
        meshntf.fit(getattr(scipy.sparse, kind)(cube[:, :, 0]), core=(2, 2), constraint="none"), cube[:, :, 0]
    )


def test_missing_cells_are_completed(cube):
    holed = cube.copy()
    holed[2, 3, 1] = np.nan
    masked = np.ma.array(np.nan_to_num(holed, nan=99), mask=np.isnan(holed))
    for data in holed, masked, sparse.COO.from_numpy(holed + 1e-9, fill_value=np.nan):
        model = meshntf.fit(data, 2, shrinkage="none")
        assert model.summary["missing"] == 1
        assert_models(model, cube)


@pytest.mark.parametrize("convert", [np.asarray, sparse.COO])
def test_a_data_array_keeps_its_coordinates_in_their_order(cube, convert):
    coords = {"nm, emitted": [300.5, 250, 260, 270, 280, 1e-5], "day": pd.date_range("2024-01-30", periods=5)}
    array = xr.DataArray(convert(cube), coords, dims=[*coords, "bare"])
    model = meshntf.fit(array, 2)
    assert_models(model, cube)
    for name in array.dims:
        assert list(model.factors[name].index) == list(array.get_index(name))
    cells = xr.DataArray(cube, coords, dims=array.dims).to_series()
    assert_allclose(model.predict(cells), cells, atol=1e-5)


def test_an_array_takes_labels_and_names(cube):
    model = meshntf.fit(cube, 2, mode_names=["a", "b", "c"], labels={"c": ["w", "x", "y", "007"]})
    assert list(model.factors["c"].index) == ["w", "x", "y", "007"]
    assert model.labels["a"] is None


def test_weights_of_a_data_array_are_matched_by_coordinates(cube):
    spoiled = xr.DataArray(cube.copy(), {"i": range(6), "j": range(5), "k": range(4)})
    spoiled[1, 2, 3] = 50
    weights = xr.where(spoiled == 50, 0.0, 2.0)
    for given in weights.values, weights.transpose("k", "i", "j").sortby("i", ascending=False):
        assert_models(meshntf.fit(spoiled, 2, weight=given, shrinkage="none"), cube)


def test_tables_keep_their_labels(frame):
    series = frame.set_index(["person", "time", "dose"])["level"]
    typed = frame.astype({"person": "category", "dose": "Float64"})
    typed["level"] = typed["level"].map(Decimal)
    columns = {name: column.to_numpy() for name, column in frame.items()}
    for table in frame, frame.sample(frac=1, random_state=1), series, typed, columns:
        model = meshntf.fit(table, 2)
        for name in "person", "time", "dose":
            assert set(model.factors[name].index) == set(frame[name])
        assert_allclose(model.predict(frame), frame["level"], atol=1e-5)
        at_midnight = frame[frame["time"] == "2024-01-02"]
        assert_allclose(model.predict(at_midnight), at_midnight["level"], atol=1e-5)


def test_odd_columns_become_distinct_labels():
    large = [2**60, 2**60 + 1, None]
    table = pd.DataFrame(
        {
            "id": pd.array(large, "Int64"),
            "month": pd.period_range("2024-01", periods=3, freq="M"),
            "note": [[1], "x", None],
        }
    )
    model = meshntf.fit(table.merge(table, how="cross"), 1, modes=["id_x", "month_y"])
    assert model.labels == {"id_x": [str(2**60), str(2**60 + 1), ""], "month_y": ["2024-01", "2024-02", "2024-03"]}


def test_a_matrix_is_labelled_by_its_index(cube):
    matrix = pd.DataFrame(np.outer([1, 2, 3], [4, 5]), [250, 260, 270], ["a", "b"])
    model = meshntf.fit(matrix, 1, layout="matrix")
    assert list(model.labels.values()) == [["250", "260", "270"], ["a", "b"]]
    assert_models(model, matrix)


@pytest.mark.parametrize(("time_zone", "hour"), [(None, 9), ("UTC", 8), ("Asia/Tokyo", 17), ("+05:30", 13)])
def test_times_are_binned_by_their_own_clock(time_zone, hour):
    trips = pd.DataFrame({"station": ["a", "b", "b"], "start": pd.Timestamp("2024-01-31 09:15", tz="Europe/Oslo")})
    model = meshntf.fit(trips, 1, modes=["station", "start:hour"], time_zone=time_zone)
    assert model.factors["start:hour"]["component1"].idxmax() == hour
    assert_allclose(model.predict(trips), [1, 2, 2], atol=1e-5)


def test_polars(frame):
    table = polars.from_pandas(frame)
    assert_allclose(meshntf.fit(table, 2).predict(table), frame["level"], atol=1e-5)
    trips = pd.DataFrame({"station": ["a", "b"], "start": pd.Timestamp("2024-01-31 09:15", tz="Europe/Oslo")})
    model = meshntf.fit(polars.from_pandas(trips), 1, modes=["station", "start:hour"])
    assert model.factors["start:hour"]["component1"].idxmax() == 9


def test_paths_never_meet_a_shell(frame):
    paths = [Path("-a $(touch x); 'b',.csv"), Path("second.csv")]
    frame[:50].to_csv(paths[0], index=False)
    frame[50:].to_csv(paths[1], index=False)
    model = meshntf.fit(paths, 2, output="--out; touch y")
    assert model.summary["shape"] == [6, 5, 4]
    assert model.summary["relative_error"] < 1e-5
    assert set(Path().iterdir()) == {*paths, Path("--out; touch y")}


def test_pandas_is_not_needed(cube, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    model = meshntf.fit({"a": ["x", "x", "y", "y"], "b": [1, 2, 1, 2], "n": [1, 2, 3, 6]}, 1)
    assert type(model.factors["a"]) is np.ndarray
    assert_allclose(model.predict({"a": ["y"], "b": [2]}), [6], atol=1e-5)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (None, "must be numbers"),
        (np.ones(3), "order|modes"),
        (np.ones((2, 2), complex), "complex"),
        (np.array([[1, np.inf], [1, 1]]), r"^data\.npy: cell \(0, 1\)"),
        (sparse.full((2, 2), 3.0), "fill_value"),
        (xr.Dataset({"level": (("a", "b"), np.ones((2, 2)))}), "level"),
        (pd.DataFrame(np.ones((2, 3)), columns=["a", "a", "b"]), "distinct names"),
        (pd.DataFrame(np.ones((2, 2)), columns=pd.MultiIndex.from_tuples([(1, 2), (1, 3)])), "several levels"),
        ({"a": [1, 2], "b": [1]}, "one length"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_bad_data(data, words):
    with pytest.raises(ValueError, match=words):
        meshntf.fit(data, 1)
