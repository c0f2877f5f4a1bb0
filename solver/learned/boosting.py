"""Growing trees with LightGBM. It is loaded only here, and only when a fit needs it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.errors import WearcastError
from solver.arrays import Floats, Ints

# The same for every history. They were settled on the six fleets of docs/learning.md.
_TREES, _LEARNING_RATE = 80, 0.075
_SETTINGS = {"objective": "regression", "num_leaves": 12, "lambda_l2": 10, "feature_fraction": 0.2}
_SETTINGS |= {"num_threads": 1, "deterministic": True, "force_col_wise": True, "seed": 0, "verbose": -1}
_LEAF_ROWS = 30
_BINNED_ROWS = 4000


def grow(
    features: NDArray, numbers: Ints, nearness: Floats, weights: Floats, share: float, caution: float
) -> list[str]:
    """Trees, in the form of `trees`, whose sum is this share of the prediction. `numbers` are the columns' own.

    Free trees learn a handful of failures by heart: the very age and values at which each came. So the part `caution`
    of the answer comes from trees that cut at random places, and in which each feature can push only one way.
    """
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
    mean = np.average(nearness, weights=weights)
    if not np.ptp(features, axis=0).any():
        return [f"{share * mean:.3g}"]
    kinds: list[tuple[float, dict[str, Any]]] = [(1 - caution, {})] if caution < 1 else []
    if caution:
        directions = np.sign((weights * (nearness - mean)) @ features).astype(int).tolist()
        kinds.append((caution, {"extra_trees": True, "monotone_constraints": directions}))
    # Two kinds take half as many steps each, of twice the length, so that the model is no larger.
    settings |= {"feature_pre_filter": False, "learning_rate": _LEARNING_RATE * len(kinds)}
    trees = []
    for part, own in kinds:
        rows = lightgbm.Dataset(features, nearness, weight=weights)
        grown = lightgbm.train(settings | own, rows, _TREES // len(kinds)).dump_model()["tree_info"]
        trees += [_text(tree["tree_structure"], numbers, share * part) for tree in grown]
    return trees


def _text(node: dict[str, Any], numbers: Ints, share: float) -> str:
    if "leaf_value" in node:
        return f"{share * node['leaf_value']:.3g}"
    question = f"{numbers[node['split_feature']]}:{node['threshold']:.5g}:{share * node['internal_value']:.2g}"
    return " ".join([question, *(_text(node[side], numbers, share) for side in ("left_child", "right_child"))])
