"""Print the relative error of a written model, as TensorLy and pyttb compute it.

Usage: model_error.py MODEL_FOLDER TENSOR_FILE

TENSOR_FILE is a .npy array or FROSTT text, gzipped or not. The error is over the cells that are
not NaN. There is one line for each way of loading the files that the folder holds.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import tensorly
from numpy.typing import NDArray
from pyttb.import_data import import_data
from pyttb.ktensor import ktensor

Array = NDArray[np.float64]
Model = tuple[Array, list[Array]]


def load_tensor(path: Path, shape: tuple[int, ...], index_base: int) -> Array:
    if path.suffix == ".npy":
        return np.asarray(np.load(path), dtype=np.float64)
    entries = np.loadtxt(path, ndmin=2)
    tensor = np.zeros(shape)
    np.add.at(tensor, tuple(entries[:, :-1].T.astype(int) - index_base), entries[:, -1])
    return tensor


def other_files(folder: Path, order: int) -> dict[str, Model]:
    """Load the model from each kind of table that is there."""
    modes = [folder / f"mode{n + 1}" for n in range(order)]
    models = {
        "csv": (
            pd.read_csv(folder / "weights.csv")["weight"].to_numpy(),
            [pd.read_csv(f"{m}.csv", index_col=0).to_numpy() for m in modes],
        )
    }
    if (folder / "lambda.mat").exists():
        models["splatt"] = (
            np.loadtxt(folder / "lambda.mat", ndmin=1),
            [np.loadtxt(f"{m}.mat", ndmin=2) for m in modes],
        )
    if (folder / "weights.parquet").exists():
        models["parquet"] = (
            pd.read_parquet(folder / "weights.parquet")["weight"].to_numpy(),
            [pd.read_parquet(f"{m}.parquet").iloc[:, 1:].to_numpy() for m in modes],
        )
    return models


def main(folder: Path, tensor_file: Path) -> None:
    with np.load(folder / "model.npz", allow_pickle=False) as archive:
        members = dict(archive)
    weights = members["weights"]
    factors = [members[name] for name in sorted(members) if name.startswith("mode")]
    shape = tuple(len(factor) for factor in factors)
    tensor = load_tensor(tensor_file, shape, int(members["index_base"]))

    def report(name: str, full: Array) -> None:
        print(name, float(np.sqrt(np.nansum((tensor - full) ** 2) / np.nansum(tensor**2))))

    report("tensorly", tensorly.cp_to_tensor(tensorly.cp_tensor.CPTensor((weights, factors))))
    report("pyttb", ktensor(factors, weights).full().double())
    if (folder / "model.ktensor").exists():
        loaded = import_data(str(folder / "model.ktensor"))
        assert isinstance(loaded, ktensor)
        report("ktensor", loaded.full().double())
    for name, model in other_files(folder, len(shape)).items():
        report(name, tensorly.cp_to_tensor(model))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
