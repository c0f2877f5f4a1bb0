"""Decoded messages, one INPUT each, which is the form in which the core applies them."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from schemas.fields import fields_of
from schemas.messages import Kind
from schemas.rejections import RejectedError
from stream_app.core.records import Bytes

REFUSED = 0  # the kind of an input that could not be decoded
WHOLE = -1  # the element number of a message that is not in an array


class Form(IntEnum):
    """How a time was given. What a number means depends on the component's type."""

    ABSENT = 0
    NUMBER = 1
    ISO = 2


# A text is a span of the buffer, of size 0 where it is absent.
TEXTS = fields_of("id", "measures")
MESSAGE = [
    ("time", "f8"),
    ("next", "f8"),
    ("value", "f8"),  # damage, level or `to`
    ("meter", "f8"),
    ("seq", "i8"),
    ("threshold", "f8"),
    ("event_id", "i8"),  # codes, or 0
    ("of_id", "i8"),
    ("of", "f8"),  # read as a time
    *((f"{text}_{part}", "i4") for text in TEXTS for part in ("at", "size")),
    ("kind", "u1"),
    ("time_form", "u1"),
    ("next_form", "u1"),
    ("of_form", "u1"),
    ("reporting", "u1"),
    ("has_meter", "?"),
    ("has_seq", "?"),
    ("has_threshold", "?"),
    ("placed", "?"),
    ("replayed", "?"),
    ("shared", "?"),  # a part's copy of its machine's reading
]
SOURCE = [
    ("outcome", "u1"),
    ("stamp", "f8"),  # Kafka's timestamp, in seconds
    ("again_at", "f8"),  # when a tick was asked, if its id has been answered before; else 0
    ("record", "i4"),
    ("element", "i4"),
    ("at", "i4"),  # the message's own bytes
    ("size", "i4"),
]
INPUT = np.dtype(MESSAGE + SOURCE)


@dataclass(frozen=True)
class Inputs:
    data: Bytes
    items: NDArray  # of INPUT
    refusals: dict[tuple[int, int], RejectedError] = field(default_factory=dict)  # by record and element


def is_wide_tick(items: NDArray) -> NDArray:
    """Of the fleet or a group."""
    return (items["kind"] == Kind.TICK.value) & (items["component_size"] == 0)


def is_of_machine(items: NDArray) -> NDArray:
    """A reading for all of its parts."""
    return (items["kind"] == Kind.MEASURES.value) & (items["component_size"] == 0)


def is_bare_reporting(items: NDArray) -> NDArray:
    """With empty `measures`, it only says how a sensor reports, and so is no part of a history."""
    is_empty = (items["kind"] == Kind.MEASURES.value) & (items["measures_size"] == 0) & ~items["has_meter"]
    return is_empty & (items["reporting"] != 0)
