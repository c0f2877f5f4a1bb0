"""The register: what a plant knows of its machines and parts beforehand. docs/machines.md explains its columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from functools import cached_property

_MOST_COMPARED = 20_000  # ids, in a search for the nearest


@dataclass(frozen=True, slots=True)
class Asset:
    """A row, about a component or a machine. None is a blank."""

    machine: str | None = None
    type: str | None = None
    group: str | None = None
    cost_preventive: float | None = None
    cost_failure: float | None = None
    threshold_level: float | None = None
    hours: float | None = None
    setup_cost: float | None = None
    measures: Mapping[str, float | str] = field(default_factory=dict)

    def within(self, machine: "Asset") -> "Asset":
        """With the machine's values in its blanks."""
        blanks = (one.name for one in fields(self) if getattr(self, one.name) is None)
        filled = {name: getattr(machine, name) for name in blanks}
        return replace(self, **filled, measures={**machine.measures, **self.measures})


BLANK = Asset()


@dataclass(frozen=True)
class Register:
    """The rows as they were written, by id. A part's blanks are still blank."""

    parts: Mapping[str, Asset] = field(default_factory=dict)
    machines: Mapping[str, Asset] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.parts or self.machines)

    def of(self, component: str, machine: str | None = None) -> Asset:
        """All that it says of a component. `machine` is the one that messages or files put it in."""
        own = self.parts.get(component, BLANK)
        whole = self.machines.get(own.machine or machine or component)
        return own.within(whole) if whole else own

    @property
    def ids(self) -> list[str]:
        """That a component may have: a part's, or that of a machine which is watched as a whole."""
        return [*dict.fromkeys([*self.parts, *(name for name in self.machines if name not in self.members)])]

    @cached_property
    def members(self) -> dict[str, list[str]]:
        """The parts of each machine whose parts it lists."""
        found: dict[str, list[str]] = {}
        for component, asset in self.parts.items():
            if asset.machine:
                found.setdefault(asset.machine, []).append(component)
        return found

    @cached_property
    def costs(self) -> set[tuple[str | None, float | None, float | None]]:
        """Each type, `cost_preventive` and `cost_failure` that a component can get from it."""
        assets = (*map(self.of, self.parts), *self.machines.values())
        return {(one.type, one.cost_preventive, one.cost_failure) for one in assets}

    def without_types(self) -> "Register":
        """For a run in which all components are taken to be of one type."""
        rows = (self.parts, self.machines)
        return Register(*({name: replace(one, type=None) for name, one in some.items()} for some in rows))

    def lacks(self, component: str, machine: str | None = None) -> bool:
        """A machine whose parts are not listed stands for all of them."""
        owner = machine or component
        is_covered = owner in self.machines and owner not in self.members
        return bool(self) and component not in self.parts and not is_covered

    def nearest(self, name: str) -> list[str]:
        """The ids that may have been meant."""
        known = [*self.parts, *self.machines]
        by_size = sorted(known, key=lambda one: (one[:2].lower() != name[:2].lower(), abs(len(one) - len(name))))
        small = {one.lower(): one for one in by_size[:_MOST_COMPARED]}
        return [small[one] for one in get_close_matches(name.lower(), small)]


NO_REGISTER = Register()
