"""Score JSON cases from standard input with TLViz, and print the scores as JSON."""

import json
import sys
from typing import Any

import numpy as np
from tlviz.factor_tools import factor_match_score, normalise_cp_tensor
from tlviz.model_evaluation import core_consistency


def cp_tensor(model: dict[str, Any]) -> tuple[Any, list[Any]]:
    """Convert a model to weights and factor arrays."""
    return np.array(model["weights"]), [np.array(rows) for rows in model["factors"]]


def score(case: dict[str, Any]) -> dict[str, float]:
    """Match model a with b, and check the core of a against the values."""
    a, b = cp_tensor(case["a"]), cp_tensor(case["b"])
    tensor = np.reshape(case["values"], [len(factor) for factor in a[1]])
    return {
        "match": float(factor_match_score(a, b)),
        "consistency": float(core_consistency(normalise_cp_tensor(a), tensor)),
    }


if __name__ == "__main__":
    json.dump([score(case) for case in json.load(sys.stdin)], sys.stdout)
