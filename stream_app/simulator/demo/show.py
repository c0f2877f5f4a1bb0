"""The demo from start to end."""

from contextlib import ExitStack

from rich.console import Console
from rich.live import Live

from stream_app.config.loading import load_config
from stream_app.kafka.cluster import Cluster
from stream_app.simulator.demo.screen import Screen, bills
from stream_app.simulator.demo.services import CONFIG, beside, service
from stream_app.simulator.fleet import SimulatedFleet
from stream_app.simulator.live import LiveFleet, on_kafka
from stream_app.simulator.network import Faults
from stream_app.simulator.plant import SimulatedPlant
from stream_app.simulator.result import PlantResult
from stream_app.simulator.sensors import Sensors
from stream_app.simulator.supply import Supply

COMPONENTS = 1000
LINES = 4
IN_A_MACHINE = 5
WEEKS = 52
WEEK_SECONDS = 0.25  # on a terminal; elsewhere nobody is watching
SERVED_WEEK_SECONDS = 20

_out = Console(highlight=False, markup=False)
notes = Console(stderr=True, highlight=False, markup=False)


def demo_fleet(seed: int) -> SimulatedPlant:
    config = load_config(CONFIG)
    [(name, part_type)] = config.types.items()
    groups = {f"{name}-{number:03}": f"line-{1 + number * LINES // COMPONENTS}" for number in range(COMPONENTS)}
    machines = {component: f"M{1 + number // IN_A_MACHINE}" for number, component in enumerate(groups)}
    supply = Supply(part_type, COMPONENTS, (seed,))
    return SimulatedPlant(config, [SimulatedFleet(name, supply, groups, Sensors(), Faults(), 0.0, "week", machines)])


async def run_demo(cluster: Cluster, seed: int, http: str | None) -> None:
    """With an address for the dashboard, it goes on until cancelled."""
    with ExitStack() as stack:
        worker = stack.enter_context(service(cluster, "worker", "--partitions=2"))
        with notes.status("Starting a worker. The first time, it compiles its solver, which takes a while."):
            plant = demo_fleet(seed)
            plant.warm_up()
            await worker.line_with("serving")
        notes.print("A worker is serving. Simulating a year of a plant that follows its work lists.\n")
        dashboard = stack.enter_context(service(cluster, "dashboard", f"--http={http}")) if http else None
        async with on_kafka(cluster, plant) as live:
            screen = Screen(plant, WEEKS)
            await beside(_year(live, screen), worker)
            _conclude(plant, screen)
            if dashboard:
                url = (await dashboard.line_with("ready ")).removeprefix("ready ")
                _out.print(f"\nready {url}", style="bold")
                notes.print(f"Open that page. A week passes every {SERVED_WEEK_SECONDS} s; Ctrl-C ends the demo.")
                await beside(_for_ever(live, screen), worker, dashboard)


async def _year(live: LiveFleet, screen: Screen) -> None:
    if not _out.is_terminal:
        for _ in range(WEEKS):
            screen.show(await live.next_downtime())
            print(screen.line(), flush=True)
        return
    screen.show(await live.next_downtime())
    live.set_pace(WEEK_SECONDS)
    with Live(screen.frame(), console=_out, auto_refresh=False) as display:
        while live.fleet.downtimes < WEEKS:
            screen.show(await live.next_downtime())
            display.update(screen.frame(), refresh=True)


async def _for_ever(live: LiveFleet, screen: Screen) -> None:
    live.set_pace(SERVED_WEEK_SECONDS)
    while True:
        screen.show(await live.next_downtime())
        print(screen.line(), flush=True)


def _conclude(plant: SimulatedPlant, screen: Screen) -> None:
    part_type, result = plant.fleets[0].part_type, PlantResult.of(plant)
    _out.print("", screen.contrast(), bills(result), sep="\n")
    _out.print(
        f"\nPlanning by machine saved {1 - result.paid.cost / result.part_by_part.cost:.1%} over part by part.",
        style="bold",
    )
    _out.print(
        f"\nA replacement costs {part_type.cost_preventive:g}, a failure {part_type.cost_failure:g}, and opening a "
        f"machine {plant.tariff.setup_cost[0]:g}. The fixed limit was chosen in hindsight, which favours it. These "
        "parts wear exactly as the model assumes, which favours wearcast: `wearcast calibrate` and "
        "`wearcast backtest` show what it saves on your own history.",
        style="dim",
    )
