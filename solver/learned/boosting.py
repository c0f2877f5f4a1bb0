"""Growing trees with LightGBM. It is loaded only here, and only when a fit needs it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.errors import WearcastError
from solver.arrays import Floats, Ints

# The same for every history. They were settled on the six fleets of docs/learning.md.
_TREES = 80
_SETTINGS = {
    "objective": "regression",
    "learning_rate": 0.075,
    "num_leaves": 12,
    "lambda_l2": 10,
    "feature_fraction": 0.2,
}
_SETTINGS |= {"num_threads": 1, "deterministic": True, "force_col_wise": True, "seed": 0, "verbose": -1}
_LEAF_ROWS = 30
_BINNED_ROWS = 4000


def grow(features: NDArray, numbers: Ints, nearness: Floats, weights: Floats, share: float) -> list[str]:
    """Trees, in the form of `trees`, whose sum is this share of the prediction. `numbers` are the columns' own."""
    try:
        import lightgbm
    except OSError:
        raise WearcastError(
            "Learning from failures needs the OpenMP library, which LightGBM could not load. Install it with "
            "`apt install libgomp1`, `dnf install libgomp` or `brew install libomp`."
        ) from None

    # A leaf must be able to hold just the rows before a handful of failures.
    leaf_rows = int(np.clip(nearness.sum() / 2, 3, _LEAF_ROWS))
    settings = _SETTINGS | {"min_data_in_leaf": leaf_rows, "bin_construct_sample_cnt": _BINNED_ROWS}
    if not np.ptp(features, axis=0).any():
        return [f"{share * np.average(nearness, weights=weights):.3g}"]
    booster = lightgbm.train(
        settings | {"feature_pre_filter": False}, lightgbm.Dataset(features, nearness, weight=weights), _TREES
    )
    return [_text(tree["tree_structure"], numbers, share) for tree in booster.dump_model()["tree_info"]]


def _text(node: dict[str, Any], numbers: Ints, share: float) -> str:
    if "leaf_value" in node:
        return f"{share * node['leaf_value']:.3g}"
    question = f"{numbers[node['split_feature']]}:{node['threshold']:.5g}:{share * node['internal_value']:.2g}"
    return " ".join([question, *(_text(node[side], numbers, share) for side in ("left_child", "right_child"))])
