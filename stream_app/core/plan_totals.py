"""The order and the sums of a work list, which a plan and the work topic share. Columns have a place for each part."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats, Ints
from stream_app.core.stops import distinct
from stream_app.core.work.stock import shown


def most_urgent_first(ids: NDArray, failed: Bools, stops: Floats, waits: Floats, costs: Floats, left: Floats) -> Ints:
    """`stops` tells the downtimes of different groups apart. `costs` are of waiting, and `left` the median lives."""
    return np.lexsort((ids, left, -costs, waits, np.where(waits > 0, stops, -np.inf), ~failed))


def deferral(failed: Bools, risks: Floats, costs: Floats) -> dict[str, Any]:
    """What leaving these parts risks."""
    return {
        "already_failed": int(failed.sum()),
        "failures_expected": round(float(risks[~failed].sum()), 4),
        "cost_of_waiting": float(f"{costs.sum():.6g}"),
    }


def spares(
    types: Mapping[str, ComponentType], type_of: Ints, stops: Floats, waits: Floats, dates: Floats
) -> list[dict[str, Any]]:
    """By downtime and type, for parts that are due within the horizon. `type_of` has places in `types`."""
    (keys, owners), names = distinct(stops, waits, type_of), list(types)
    earliest = np.full(len(keys), np.inf)
    np.minimum.at(earliest, owners, dates)
    return [
        {
            "downtimes_ahead": int(after),
            "due": shown(types[names[int(place)]], date),
            "type": names[int(place)],
            "count": count,
        }
        for (_, after, place), date, count in zip(keys, earliest.tolist(), np.bincount(owners).tolist(), strict=True)
    ]
