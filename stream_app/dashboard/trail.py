"""The points of one life's chart, packed into a bounded number of bytes. They may come in any order."""

import math
import struct

import numpy as np

MOST_POINTS = 48
_POINTS_AFTER_THINNING = 32
_POINT = np.dtype([("time", "<f8"), ("age", "<f4"), ("damage", "<f4"), ("limit", "<f4"), ("risk", "<f4")])
_pack = struct.Struct("<dffff").pack


def add_point(trail: bytes, time: float, age: float, damage: float | None, limit: float | None, risk: float) -> bytes:
    """A full trail is thinned evenly over the life, and keeps both of its ends."""
    trail += _pack(time, age, math.nan if damage is None else damage, math.nan if limit is None else limit, risk)
    if len(trail) <= MOST_POINTS * _POINT.itemsize:
        return trail
    points = np.frombuffer(trail, _POINT)
    points = points.take(points["time"].argsort())
    even = np.linspace(points["time"][0], points["time"][-1], _POINTS_AFTER_THINNING)
    nearest = np.interp(even, points["time"], np.arange(len(points))).round().astype(int)
    kept = np.zeros(len(points), bool)
    kept[nearest] = kept[0] = True
    return points[kept].tobytes()


def read_points(trail: bytes) -> list[dict[str, float]]:
    """By age: a late tick is answered at the age of the newest reading, whatever its own time."""
    points = np.sort(np.frombuffer(trail, _POINT), order=["age", "time"])
    return [dict(zip(_POINT.names or (), point, strict=True)) for point in points.tolist()]
