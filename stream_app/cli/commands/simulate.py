from typing import Annotated, Any, Literal

import typer

from schemas.errors import WearcastError
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsJson, Broker, ConfigFile, Prefix, Seed
from stream_app.reports.terminal import print_json, print_table, progress, say


def _finite(number: float | None) -> float | None:
    if number is not None and not number <= 1e15:
        raise typer.BadParameter("must be a finite number")
    return number


def _share(fate: str) -> Any:
    return typer.Option(min=0, max=1, callback=_finite, metavar="SHARE", help=f"Of readings, {fate}.")


_COMPONENTS = typer.Option(min=1, max=100_000, help="Of each type. Under [work], by default the register's.")
_MACHINES = typer.Option(min=1, max=100_000, help="That share those, under [work]. By default each has one of a type.")
_SIGNAL = typer.Option(help="Each shock; a noisy level at each; or a level each downtime. By default, the type's.")
_LIVE = typer.Option("--live", help="Run in real time until stopped, then retire the fleet.")
_NOISE = typer.Option(min=0, callback=_finite, help="The standard deviation of a level's error.")


def simulate(
    context: typer.Context,
    config: ConfigFile,
    components: Annotated[int, _COMPONENTS] = 100,
    machines: Annotated[int | None, _MACHINES] = None,
    downtimes: Annotated[int, typer.Option(min=1, max=100_000)] = 50,
    signal: Annotated[Literal["perfect", "imperfect", "intermittent"] | None, _SIGNAL] = None,
    noise: Annotated[float | None, _NOISE] = None,
    lost: Annotated[float, _share("never sent")] = 0,
    repeated: Annotated[float, _share("sent twice")] = 0,
    late: Annotated[float, _share("sent only after the next downtime")] = 0,
    unkeyed: Annotated[float, _share("sent without a key")] = 0,
    live: Annotated[bool, _LIVE] = False,
    pace: Annotated[
        float | None,
        typer.Option(
            min=0.01,
            callback=_finite,
            metavar="SECONDS",
            help="For each interval. With --live: the interval itself, or 10 where that is a plain number.",
        ),
    ] = None,
    seed: Seed = 0,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Run a synthetic fleet that publishes readings and ticks, obeys a worker's advisories and reports what it paid."""
    import time

    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.simulator.live import Simulated, run_fleets
    from stream_app.simulator.machines import dealt, registered
    from stream_app.simulator.network import Faults
    from stream_app.simulator.result import PlantResult, SimulationResult
    from stream_app.simulator.scenario import Scenario
    from stream_app.simulator.sensors import Signal

    settings, cluster = configured(config, broker, prefix, types=True, assets=True)
    faults = Faults(lost, repeated, late, unkeyed)
    chosen = Signal(signal) if signal else None
    if machines and not settings.plans_work:
        raise WearcastError(
            "--machines needs a set-up cost or a crew. Add [work] with `setup_cost` to the configuration."
        )
    is_sized = getattr(context.get_parameter_source("components"), "name", "") != "DEFAULT"
    size = components if is_sized else max(machines or 0, components)
    scenario = Scenario(size, None if live else downtimes, seed, chosen, noise, faults, pace)
    if settings.plans_work:
        parts = [] if is_sized or machines else registered(settings)
        parts = parts or dealt(settings, scenario.components, machines or scenario.components)
        plants = scenario.plants(settings, parts, time.time())
        fleets = [fleet for plant in plants for fleet in plant.fleets]
        paces: dict[Simulated, float] = {plant: scenario.seconds(plant.fleets[0].part_type) for plant in plants}
    else:
        plants, fleets = [], [scenario.fleet(name, one, time.time()) for name, one in settings.types.items()]
        paces = {fleet: scenario.seconds(fleet.part_type) for fleet in fleets}
    for name, part_type in settings.types.items():
        if advice := scenario.sensors(part_type).mismatch(part_type):
            say(f"[types.{name}] expects another signal. For its best advice, give the worker {advice}.")
    with progress("Simulating") as show:
        run_on_kafka(cluster, run_fleets(cluster, paces, scenario.downtimes, show), until_stopped=live)
    results = {fleet.type_name: SimulationResult.of(fleet) for fleet in fleets}
    wholes = {plant: PlantResult.of(plant) for plant in plants}
    if as_json:
        added = {fleet.type_name: {"plant": whole} for plant, whole in wholes.items() for fleet in plant.fleets}
        print_json({name: vars(result) | added.get(name, {}) for name, result in results.items()})
        return
    for plant, whole in wholes.items():
        print_table(
            ("Rule", "Replaced in time", "Failures", "Openings", "Hours", "Set-up cost", "Whole cost", "Difference"),
            [
                (
                    rule,
                    *(
                        f"{one:,.10g}"
                        for one in (
                            bill.replacements,
                            bill.failures,
                            bill.openings,
                            bill.hours,
                            bill.setup_cost,
                            bill.cost,
                        )
                    ),
                    gap,
                )
                for rule, bill, gap in whole.rows()
            ],
            f"{plant.type_name}: {len(plant.groups)} components in {whole.machines} machines, "
            f"{plant.downtimes} downtimes, {plant.readings:,} readings",
        )
    for name, result in () if plants else results.items():
        print_table(
            ("Rule", "Replaced in time", "Failures", "Cost", "Difference"),
            [(rule, bill.replacements, bill.failures, f"{bill.cost:,.10g}", gap) for rule, bill, gap in result.rows()],
            f"{name}: {result.components} components, {result.downtimes} downtimes, {result.readings:,} readings",
        )
    print("All rules got the same parts. The fixed limit sees true damage and was chosen in hindsight.")
    if any(one.goes_by_age for one in settings.types.values()):
        print("For a type with no sensor, that limit is an age in intervals.")
