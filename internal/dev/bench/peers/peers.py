"""The contestants that run in Python: TensorLy's fits, and OpenBLAS through NumPy."""

import argparse
import time
from collections.abc import Callable

import numpy as np


def mean_seconds(work: Callable[[], object]) -> float:
    """Repeat some work for about half a second, after one call to warm up."""
    work()
    start, calls = time.perf_counter(), 0
    while calls < 3 or time.perf_counter() - start < 0.5:
        work()
        calls += 1
    return (time.perf_counter() - start) / calls


def dgemm(args: argparse.Namespace) -> None:
    """Print the operations a second of a product, or of its transpose if that is faster."""
    random = np.random.default_rng(1)
    a, b = random.random((args.m, args.k)), random.random((args.k, args.n))
    c, transposed = np.empty((args.m, args.n)), np.empty((args.n, args.m))
    seconds = min(
        mean_seconds(lambda: np.matmul(a, b, out=c)),
        mean_seconds(lambda: np.matmul(b.T, a.T, out=transposed)),
    )
    print("rate", 2 * args.m * args.k * args.n / seconds)


def read(args: argparse.Namespace) -> None:
    """Print the bytes a second that a dot product of an array with itself reads."""
    values = np.random.default_rng(1).random(args.cells)
    print("rate", values.nbytes / mean_seconds(lambda: values @ values))


def fit(args: argparse.Namespace) -> None:
    """Read a tensor, fit it for a fixed number of iterations, and write the factors."""
    from tensorly.decomposition import constrained_parafac, non_negative_parafac_hals

    tensor = np.load(args.input)
    common = {
        "n_iter_max": args.iterations,
        "init": args.init,
        "random_state": 1,
        "verbose": args.trace,
    }
    # TensorLy prints errors only when it has a tolerance, and skips that work without one.
    tolerance = 1e-300 if args.trace else 0
    if args.method == "non_negative_parafac_hals":
        model = non_negative_parafac_hals(tensor, args.rank, tol=tolerance, **common)
    else:
        model = constrained_parafac(
            tensor, args.rank, non_negative=True, tol_outer=tolerance, **common
        )
    np.savez(args.output, model.weights, *model.factors)


def indian_pines(args: argparse.Namespace) -> None:
    """Write the hyperspectral image that comes with TensorLy."""
    from tensorly.datasets import load_indian_pines

    np.save(args.output, np.ascontiguousarray(load_indian_pines().tensor, dtype=np.float64))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)

    command = commands.add_parser("dgemm")
    command.set_defaults(run=dgemm)
    for size in "mkn":
        command.add_argument(size, type=int)

    command = commands.add_parser("read")
    command.set_defaults(run=read)
    command.add_argument("cells", type=int)

    command = commands.add_parser("fit")
    command.set_defaults(run=fit)
    command.add_argument("method", choices=["non_negative_parafac_hals", "constrained_parafac"])
    command.add_argument("init", choices=["svd", "random"])
    command.add_argument("input")
    command.add_argument("rank", type=int)
    command.add_argument("output")
    command.add_argument("--iterations", type=int, required=True)
    command.add_argument("--trace", action="store_true", help="print each iteration's error")

    command = commands.add_parser("indian-pines")
    command.set_defaults(run=indian_pines)
    command.add_argument("output")

    args = parser.parse_args()
    args.run(args)


if __name__ == "__main__":
    main()
