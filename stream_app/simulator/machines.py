"""The machines of a simulated plant: the register's, or made-up ones."""

from collections.abc import Mapping

from schemas.config import Config
from schemas.register import Asset, Register
from schemas.work import Work


def dealt(config: Config, components: int, machines: int) -> list[Asset]:
    """So many parts of each type, spread evenly over the machines, which are in one group."""
    return [
        Asset(f"m{1 + number * machines // components}", name, "")
        for name in config.types
        for number in range(components)
    ]


def registered(config: Config) -> list[Asset]:
    """A machine whose parts are not listed gets one of each type. A part of no known type is left out."""
    register, found = config.plant, []
    for name in register.ids:
        asset = register.of(name)
        types = [asset.type] if asset.type else [*config.types] * (len(config.types) == 1 or name in register.machines)
        place = {"machine": asset.machine or name, "group": asset.group or ""}
        found += [Asset(**place, type=one, hours=asset.hours, setup_cost=asset.setup_cost) for one in types]  # type: ignore[arg-type]
    return found


def as_simulated(config: Config, parts: Mapping[str, Asset], groups: Mapping[str, str]) -> Config:
    """With these parts and the `groups` renamed. It stops every interval, where any job can be done and has a spare."""
    work, used = config.work or Work(), {asset.type for asset in parts.values()}
    terms = {new: work.groups[old] for old, new in groups.items() if old in work.groups}
    unbound = {"only_at": (), "lead_time": None, "stock": None}
    types = {name: one.model_copy(update=unbound) for name, one in config.types.items() if name in used}
    changes = {"types": types, "schedule": None, "work": work.model_copy(update={"groups": terms})}
    return config.model_copy(update=changes).with_plant(Register(parts))
