"""Writing numbers as JSON."""

import numpy as np

from solver.compiled import inner
from stream_app.core.decoding.tokens import EXACT_DIGITS, MINUS, POINT, POWERS_OF_TEN, UNSURE, ZERO
from stream_app.core.records import Bytes

LONGEST_NUMBER = 32  # that these write
_SPLITTER = 2.0**27 + 1


@inner
def put_rounded(target: Bytes, to: int, value: float) -> int:
    """What `f"{value:.15g}"` would give. UNSURE if it is too large, or too near to 0."""
    size, decimals = abs(value), 0
    while size and size * POWERS_OF_TEN[decimals] < POWERS_OF_TEN[EXACT_DIGITS - 1]:
        decimals += 1
        if decimals == len(POWERS_OF_TEN):
            return UNSURE
    if not size < POWERS_OF_TEN[EXACT_DIGITS]:
        return UNSURE
    shifted = size * POWERS_OF_TEN[decimals]
    digits = np.int64(shifted)
    past_half = shifted - digits - 0.5 + _lost_in_product(size, POWERS_OF_TEN[decimals])
    digits += past_half > 0 or (past_half == 0 and digits % 2 == 1)
    while decimals and digits % 10 == 0:
        digits, decimals = digits // 10, decimals - 1
    target[to] = MINUS
    return put_decimal(target, to + (value < 0), digits, decimals)


@inner
def put_decimal(target: Bytes, to: int, digits: int, decimals: int) -> int:
    """A whole number, with a point before so many of its digits. Gives the position after it."""
    count = decimals + 1
    while count < len(POWERS_OF_TEN) and digits >= POWERS_OF_TEN[count]:
        count += 1
    stop = at = to + count + (decimals > 0)
    for place in range(count):
        if decimals and place == decimals:
            at -= 1
            target[at] = POINT
        at -= 1
        target[at], digits = ZERO + digits % 10, digits // 10
    return stop


@inner
def _lost_in_product(one: float, other: float) -> float:
    """Exactly what rounding takes from it, by Dekker's method: the products of halves are not rounded."""
    one_high, other_high = _high_half(one), _high_half(other)
    one_low, other_low = one - one_high, other - other_high
    return one_high * other_high - one * other + one_high * other_low + one_low * other_high + one_low * other_low


@inner
def _high_half(value: float) -> float:
    return value * _SPLITTER - (value * _SPLITTER - value)
