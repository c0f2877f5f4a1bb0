"""The register in columns. It is configuration, and so is laid over the state and never learnt from it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.learned import Measure
from schemas.register import BLANK, Register
from solver.compiled import Struct, inner
from solver.model.trends import OTHER_WORD, in_small, show_constant
from stream_app.core.advice.troubles import UNKNOWN_WORD
from stream_app.core.state.names import NONE
from stream_app.core.state.table import StateTable

_NAMES, _NUMBERS = ("machine", "type", "group"), ("threshold_level", "cost_preventive", "cost_failure", "hours")
ASSET = np.dtype([*((name, "i8") for name in _NAMES), *((name, "f8") for name in _NUMBERS)])  # NONE or NaN is a blank


class Listed(NamedTuple):
    """For compiled code. Asset 0 is blank, and so is that of any number past the end of these."""

    assets: NDArray
    of_row: NDArray
    of_machine: NDArray  # for a part that has no row of its own


@inner
def asset_of(listed: Listed, owner: int, machine: int) -> Struct:
    own = listed.of_row[owner] if owner < len(listed.of_row) else 0
    return listed.assets[own or (listed.of_machine[machine] if machine < len(listed.of_machine) else 0)]


class Listing:
    def __init__(
        self, register: Register, table: StateTable, types: Mapping[str, ComponentType], owned: list[str]
    ) -> None:
        """`owned` are those of the register's ids whose home is here."""
        self.register, self._table = register, table
        machines = [*dict.fromkeys([*register.machines, *register.members])]
        assets = [BLANK, *map(register.of, owned), *(register.machines.get(name, BLANK) for name in machines)]
        self.rows, numbers = table.numbers_of(table.ids, owned), table.numbers_of(table.machines, machines)
        self.listed = Listed(np.zeros(len(assets), ASSET), _index(self.rows, 1), _index(numbers, 1 + len(owned)))
        for name, names in zip(_NAMES, (table.machines, table.types, table.groups), strict=True):
            self.listed.assets[name] = table.numbers_of(names, [getattr(one, name) for one in assets])
        for name in _NUMBERS:
            self.listed.assets[name] = np.array([getattr(one, name) for one in assets], float)
        self.listed.assets["machine"][1 + len(owned) :] = NONE
        self._with_parts = np.array([table.machines.number(name) for name in register.members], np.int64)
        named = {name for one in assets for name in one.measures}
        self._constants = [
            (number, place, np.array([_value(measure, one.measures.get(measure.name)) for one in assets]))
            for number, part_type in enumerate(types.values(), 1)
            for place, measure in enumerate(part_type.learned.measures if part_type.learned else ())
            if measure.name in named
        ]

    def lists_parts_of(self, machines: NDArray) -> NDArray:
        return np.isin(machines, self._with_parts)

    def assets_of(self, rows: NDArray, machines: NDArray) -> NDArray:
        """Their numbers in `listed.assets`."""
        own = _look_up(self.listed.of_row, rows)
        return np.where(own > 0, own, _look_up(self.listed.of_machine, machines))

    def lacks(self, rows: NDArray, machines: NDArray) -> NDArray:
        """As `Register.lacks` does."""
        is_covered = (_look_up(self.listed.of_machine, machines) > 0) & ~self.lists_parts_of(machines)
        return (_look_up(self.listed.of_row, rows) == 0) & ~is_covered & bool(self.register)

    def place_rows(self) -> None:
        """Puts each row in the machine and the group that the register gives it."""
        rows = self._table.rows
        for name in ("machine", "group") if self.register else ():
            given = self.listed.assets[name][self.assets_of(np.arange(len(rows)), rows.get("machine"))]
            rows.set(name, np.flatnonzero(given), given[given > 0])

    def complete(self, views: NDArray, trends: NDArray, type_settings: NDArray) -> None:
        """With each one's own costs and constant measures."""
        if not self.register:
            return
        numbers = self.assets_of(views["row"], views["machine"])
        views["unlisted"] = self.lacks(views["row"], views["machine"])
        for name in ("cost_preventive", "cost_failure"):
            own = self.listed.assets[name][numbers]
            views[name] = np.where(np.isnan(own), views[name], own)
        views["cost_failure"] = np.maximum(views["cost_failure"], views["cost_preventive"])
        for number, place, values in self._constants if trends.size else ():
            rows = np.flatnonzero((views["type"] == number) & ~np.isnan(values[numbers]))
            measure, bit = type_settings["measuring"]["measures"][number, place], np.int64(1) << place
            show_constant(trends, rows, place, measure, values[numbers[rows]])
            views["troubles"][rows] &= ~bit
            if measure["word_count"]:
                views["troubles"][rows, UNKNOWN_WORD] |= bit * (values[numbers[rows]] == OTHER_WORD)


def _index(numbers: NDArray, first: int) -> NDArray:
    index = np.zeros(numbers.max(initial=0) + 1, np.int64)
    index[numbers] = first + np.arange(len(numbers))
    return index


def _look_up(index: NDArray, numbers: NDArray) -> NDArray:
    return index[numbers * (numbers < len(index))]


def _value(measure: Measure, given: float | str | None) -> float:
    """A number, or a word's place. A column of the register may hold numbers where the history had words."""
    if given is None or not measure.words:
        return np.nan if given is None or isinstance(given, str) else given
    word, small = given if isinstance(given, str) else f"{given:.15g}", [*map(in_small, measure.words)]
    if word in measure.words:
        return measure.words.index(word)
    return small.index(in_small(word)) if in_small(word) in small else OTHER_WORD
