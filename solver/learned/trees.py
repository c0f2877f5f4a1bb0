"""Decision trees as lines of text, and their sum.

A line lists a tree's nodes, each before its branches. A leaf is its value. A question is FEATURE:CUT:VALUE, and its
first branch is for a feature of at most CUT. So "3:0.5:0.1 0.02 0.4" gives 0.02 up to 0.5 of feature 3, and else 0.4.
The value of a question is the mean of its leaves, which shows how much the answer added (Saabas' method).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from schemas.errors import WearcastError
from solver.arrays import Floats, Ints
from solver.compiled import compiled

_LEAF = -1
_NODE = np.dtype([("feature", "i4"), ("second", "i4"), ("cut", "f4"), ("value", "f4")])  # the first branch is next


class Forest:
    def __init__(self, trees: Sequence[str], features: int) -> None:
        nodes: list[list] = []
        roots = []
        try:
            for tree in trees:
                roots.append(len(nodes))
                _read(tree, features, nodes)
            with np.errstate(over="raise"):
                self._nodes, self._roots = np.array([*map(tuple, nodes)], _NODE), np.array(roots, np.int64)
            if not np.isfinite(self._nodes["value"]).all():
                raise ValueError
        except (ValueError, IndexError, FloatingPointError):
            raise WearcastError(
                "A tree in `learned` is damaged, or was fitted to other measures. Undo the edit, or run calibrate."
            ) from None

    def __call__(self, features: NDArray, owner: Ints, blame: Floats) -> Floats:
        """The sum for each row. What each question added goes to the column of `blame` that owns its feature."""
        return _walk(self._nodes, self._roots, features, owner, blame)


def _read(tree: str, features: int, nodes: list[list]) -> None:
    waiting: list[list] = [[]]  # questions whose second branch is still to come, above the tree's own place
    for text in tree.split():
        if len(waiting) == 0:
            raise ValueError
        *question, value = text.split(":")
        if question:
            feature, cut = question
            if not 0 <= int(feature) < features:
                raise ValueError
            nodes.append([int(feature), 0, float(cut), float(value)])
            waiting.append(nodes[-1])
        else:
            nodes.append([_LEAF, 0, 0.0, float(value)])
            if asked := waiting.pop():
                asked[1] = len(nodes)
    if waiting:
        raise ValueError


@compiled
def _walk(nodes: NDArray, roots: Ints, features: NDArray, owner: Ints, blame: Floats) -> Floats:
    sums = np.zeros(len(features))
    for root in roots:  # a tree at a time, so that the rows' walks can overlap in the processor
        for row in range(len(features)):
            at = root
            while nodes[at].feature != _LEAF:
                node = nodes[at]
                at = at + 1 if features[row, node.feature] <= node.cut else node.second
                if blame.shape[1]:
                    blame[row, owner[node.feature]] += nodes[at].value - node.value
            sums[row] += nodes[at].value
    return sums
