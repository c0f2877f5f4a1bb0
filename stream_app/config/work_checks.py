"""Where `[work]`, the schedule, the types and the register contradict each other."""

from collections.abc import Iterable

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.register import Register
from schemas.schedule import Stops
from schemas.work import Work

Job = tuple[str, str | None, float]  # a type, a group, and the hours


def check_work(config: Config, origin: object) -> None:
    """What the configuration alone shows: a type that no group at all could have work for."""
    groups = {
        None,
        *(config.work.groups if config.work else ()),
        *(config.schedule.named_groups if config.schedule else ()),
    }
    if config.schedule and config.schedule.stops and config.on_calendar is False:
        raise WearcastError(f"{origin}: [[schedule.stops]] are dates, but every type's `interval` is a plain number.")
    for name, part_type in config.types.items():
        faults = [misfit(config, (name, group, part_type.hours)) for group in sorted(groups, key=lambda one: one or "")]
        if all(faults):
            raise WearcastError(f"{origin}: types.{name}: {faults[0]}")


def check_machines(config: Config, register: Register, origin: object) -> None:
    """A machine is opened as one, so it has one group and one set-up cost."""
    if not config.with_plant(register).plans_work:
        return
    for machine, parts in register.members.items():
        assets = {name: register.of(name) for name in parts}
        for key in ("group", "setup_cost"):
            given = {getattr(asset, key): name for name, asset in assets.items() if getattr(asset, key) is not None}
            if len(given) > 1:
                (one, first), (other, second), *_ = given.items()
                raise WearcastError(
                    f'{origin}: the machine "{machine}" is opened as one, but "{first}" has the {key} {one!r} and '
                    f'"{second}" has {other!r}. Give it once, in the machine\'s own row.'
                )
    jobs, only = dict[Job, str](), next(iter(config.types)) if len(config.types) == 1 else None
    for name in register.ids:
        asset = register.of(name)
        if asset.group and (own := config.types.get(kind := asset.type or only or "")):
            jobs.setdefault((kind, asset.group, own.hours if asset.hours is None else asset.hours), name)
    check_jobs(config, jobs.items(), f"{origin}: ")


def check_jobs(config: Config, jobs: Iterable[tuple[Job, str]], opening: str = "") -> None:
    """Each comes with a component that has it."""
    for job, component in jobs:
        if fault := misfit(config, job):
            raise WearcastError(f'{opening}"{component}": {fault}')


def misfit(config: Config, job: Job) -> str | None:
    """Why no stop of its group can ever hold this job."""
    name, group, hours = job
    only_at, whose = config.types[name].only_at, f' of the group "{group}"' if group else ""
    stops = config.schedule.of(group) if config.schedule and config.types[name].on_calendar else []
    allowed: list[Stops | None] = [one for one in stops if not only_at or one.kind in only_at]
    if only_at and not allowed:
        kinds = ", ".join(sorted({f'"{one.kind}"' for one in stops if one.kind})) or "none"
        return (
            f'its job can be planned only at "{only_at[0]}", but no stop{whose} is of that kind '
            f"(the kinds are: {kinds}). Add one under [[schedule.stops]], or change `only_at`."
        )
    usual = (config.work or Work()).of(group).crew_hours
    rooms = [usual if one is None or one.crew_hours is None else one.crew_hours for one in allowed or [None]]
    if None not in rooms and hours > (most := max(room or 0 for room in rooms)):
        return (
            f"its job takes {hours:g} hours, but no stop{whose} at which it can be planned has more than {most:g}. "
            "Raise `crew_hours`, add a longer stop, or lower `hours`."
        )
    return None
