"""The configuration together with the register that it names."""

from pathlib import Path

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.register import Register
from stream_app.config.loading import load_config
from stream_app.config.work_checks import check_machines


def load_plant(path: Path | None, *, needs_types: bool = True) -> Config:
    """As `load_config`, with `plant` filled in. Without `assets`, polars is not imported."""
    return with_assets(load_config(path, needs_types=needs_types))


def with_assets(config: Config) -> Config:
    if not config.assets:
        return config
    from stream_app.history.files.register import read_register

    register = read_register(config.assets, config.columns, lambda note: None, config.types)
    check_register(str(config.assets), register, config)
    return config.with_plant(register)


def check_register(name: str, register: Register, config: Config) -> None:
    """A row must make sense with what its type fills in."""
    from stream_app.history.files.register import check_costs

    types = config.types
    whole = (machine for machine in register.machines if machine not in register.members)
    for component in (*register.parts, *whole) if types else ():
        asset, owner = register.of(component), f'{name}: "{component}"'
        if asset.type and asset.type not in types:
            raise WearcastError(
                f'{owner} has the type "{asset.type}", and the configuration has only {", ".join(types)}. '
                "Correct the register, or add that type with `wearcast calibrate`."
            )
        if not asset.type and len(types) > 1:
            continue  # its messages say which
        own = types[asset.type or next(iter(types))]
        preventive, failure = asset.cost_preventive or own.cost_preventive, asset.cost_failure or own.cost_failure
        if asset.cost_preventive or asset.cost_failure:
            check_costs(f"{owner}, with its type's costs in the blanks,", preventive, failure)
        level, is_absolute = asset.threshold_level, own.has_threshold and own.new_level != "first"
        if level is not None and is_absolute and own.direction * (level - own.origin) <= 0:
            raise WearcastError(
                f"{owner} has a threshold_level of {level:g}, which a new part, at {own.origin:g}, is already past."
            )
    check_machines(config, register, name)
