"""Convert the real arrays in SciPy's own MAT-files, which MATLAB wrote, to .npy files in a folder.

Prints the MAT-file, the variable and the .npy file of each, separated by tabs.
"""

import sys
import warnings
import zlib
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    for path in sorted((Path(scipy.io.__file__).parent / "matlab/tests/data").glob("*.mat")):
        try:
            if scipy.io.matlab.matfile_version(path)[0] != 1:
                continue
            variables = scipy.io.loadmat(path)
        except (ValueError, zlib.error):
            continue  # damaged on purpose
        for name, value in variables.items():
            array = value.toarray() if scipy.sparse.issparse(value) else value
            if type(array) is np.ndarray and array.dtype.kind in "biuf" and array.size and name[0] != "_":
                converted = folder / f"{path.stem}-{name}.npy"
                np.save(converted, array)
                print(path, name, converted, sep="\t")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
