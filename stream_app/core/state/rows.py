"""A component's state in memory: what is stored of it, and then a few fields that mean something only here."""

from numpy.typing import NDArray

from schemas.state import CURRENT, LIFE, Component
from schemas.structs import I4, layout_of, words_of


class Row(Component):
    type: I4  # numbers from `Names`
    group: I4
    machine: int
    life_words: NDArray


ROW = layout_of(Row, life_words=("life", words_of(LIFE)))
STORED_BYTES = CURRENT.component.itemsize
