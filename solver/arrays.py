"""Names for the arrays that the solver passes around."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Numbers = Floats | float


class Columnar:
    """For a dataclass whose fields are columns of equal length. Indexing it picks rows."""

    def __getitem__(self, rows: Bools | Ints | slice) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))
