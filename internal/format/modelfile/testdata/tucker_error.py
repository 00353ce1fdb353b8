"""Print the relative error of a written Tucker model, as TensorLy and pyttb compute it.

Usage: tucker_error.py MODEL_FOLDER TENSOR.npy

There is one line for each way of loading the files, which must include those of --export
splatt,parquet. The last two lines are the errors of each library's own unconstrained fit.
"""

import sys
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyttb.tensor import tensor as dense
from pyttb.ttensor import ttensor
from pyttb.tucker_als import tucker_als
from tensorly.decomposition import tucker
from tensorly.tucker_tensor import TuckerTensor

Array = NDArray[np.float64]


def core_of(table: Array) -> Array:
    """Make an array of rows that hold an index for each mode, from 1, and a value."""
    index = table[:, :-1].astype(int) - 1
    core = np.zeros(index.max(axis=0) + 1)
    core[tuple(index.T)] = table[:, -1]
    return core


def main(folder: Path, tensor_file: Path) -> None:
    tensor = np.load(tensor_file)
    names = [f"mode{n + 1}" for n in range(tensor.ndim)]
    with np.load(folder / "model.npz", allow_pickle=False) as archive:
        core = archive["core"]
        factors = [archive[name] for name in names]

    def report(name: str, full: Array) -> None:
        print(name, float(np.linalg.norm(tensor - full) / np.linalg.norm(tensor)))

    report("tensorly", TuckerTensor((core, factors)).to_tensor())
    report("pyttb", ttensor(dense(core), factors).full().double())
    tables = {
        "csv": (
            pd.read_csv(folder / "core.csv").to_numpy(),
            [pd.read_csv(folder / f"{n}.csv", index_col=0).to_numpy() for n in names],
        ),
        "splatt": (
            np.loadtxt(folder / "core.tns", ndmin=2),
            [np.loadtxt(folder / f"{n}.mat", ndmin=2) for n in names],
        ),
        "parquet": (
            pd.read_parquet(folder / "core.parquet").to_numpy(),
            [pd.read_parquet(folder / f"{n}.parquet").iloc[:, 1:].to_numpy() for n in names],
        ),
    }
    for name, (table, matrices) in tables.items():
        report(name, TuckerTensor((core_of(table), matrices)).to_tensor())
    report("tensorly-fit", tucker(tensor, core.shape, tol=1e-12).to_tensor())
    with redirect_stdout(sys.stderr):
        fitted, _, _ = tucker_als(dense(tensor), core.shape, stoptol=1e-12, init="nvecs")
    report("pyttb-fit", fitted.full().double())


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
