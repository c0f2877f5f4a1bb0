"""From a configuration and the user's wishes to the fleets that `simulate` runs."""

import secrets
import zlib
from dataclasses import dataclass, field, replace

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.errors import WearcastError
from schemas.fields import MOST_ID_BYTES
from schemas.register import Asset
from stream_app.simulator.fleet import SimulatedFleet
from stream_app.simulator.gauges import with_hidden_wear
from stream_app.simulator.machines import as_simulated
from stream_app.simulator.network import Faults
from stream_app.simulator.plant import SimulatedPlant
from stream_app.simulator.sensors import Sensors, Signal
from stream_app.simulator.supply import Supply

MOST_SHOCKS = 1_000_000  # in one interval of the fleet
LIVE_PACE_SECONDS = 10.0


@dataclass(frozen=True)
class Scenario:
    components: int
    downtimes: int | None  # None goes on for ever
    seed: int
    signal: Signal | None = None  # None, here and for the noise, is what the type expects
    noise: float | None = None
    faults: Faults = field(default_factory=Faults)
    pace: float | None = None  # seconds for each interval

    def fleet(self, type_name: str, part_type: ComponentType, now: float) -> SimulatedFleet:
        """Its ids are new, so that it meets nothing of an earlier run or a real fleet. They sway no result."""
        label = type_name.encode()[: MOST_ID_BYTES // 2].decode(errors="ignore")
        group = f"sim-{secrets.token_hex(3)}-{label}"
        width = len(str(self.components))
        groups = {f"{group}-{number:0{width}}": group for number in range(1, self.components + 1)}
        return self._fleet(type_name, part_type, groups, None, now)

    def plants(self, config: Config, parts: list[Asset], now: float) -> list[SimulatedPlant]:
        """Of these parts, under new ids. Only types with the same interval stop together, and make one plant."""
        by_interval: dict[tuple[bool, float], list[Asset]] = {}
        for part in parts:
            part_type = config.types[part.type or ""]
            by_interval.setdefault((part_type.on_calendar, part_type.interval_length), []).append(part)
        return [self._plant(config, own, now) for own in by_interval.values()]

    def _plant(self, config: Config, parts: list[Asset], now: float) -> SimulatedPlant:
        run, width = f"sim-{secrets.token_hex(3)}", len(str(len(parts)))

        def renamed(names: list[str | None], kind: str) -> dict[str, str]:
            return {name or "": f"{run}-{kind}-{number}" for number, name in enumerate(dict.fromkeys(names), 1)}

        groups, machines = renamed([one.group for one in parts], "group"), renamed([one.machine for one in parts], "m")
        named, fleets = {f"{run}-{number:0{width}}": part for number, part in enumerate(parts, 1)}, []
        for name, part_type in config.types.items():
            if own := {component: part for component, part in named.items() if part.type == name}:
                in_group = {component: groups[part.group or ""] for component, part in own.items()}
                in_machine = {component: machines[part.machine or ""] for component, part in own.items()}
                fleets.append(self._fleet(name, part_type, in_group, in_machine, now))
        listed = {component: replace(part, machine=None, group=None) for component, part in named.items()}
        return SimulatedPlant(as_simulated(config, listed, groups), fleets)

    def _fleet(
        self, name: str, part_type: ComponentType, groups: dict[str, str], machines: dict[str, str] | None, now: float
    ) -> SimulatedFleet:
        sensors, part_type = self.sensors(part_type), with_hidden_wear(part_type)
        shocks = 0 if part_type.goes_by_age else len(groups) * part_type.arrivals.shape / part_type.arrivals.rate
        if shocks > MOST_SHOCKS:
            raise WearcastError(
                f"{len(groups)} components of {name} would take about {shocks:,.0f} shocks an interval; "
                f"the simulator's limit is {MOST_SHOCKS:,}. Ask for fewer --components."
            )
        supply = Supply(part_type, len(groups), (self.seed, zlib.crc32(name.encode())))
        return SimulatedFleet(
            name, supply, groups, sensors, self.faults, self._start(part_type, now), machines=machines
        )

    def sensors(self, part_type: ComponentType) -> Sensors:
        if Sensors.expected_by(part_type).signal == Signal.HIDDEN and (self.signal or self.noise):
            raise WearcastError("--signal and --noise are about a level, which a type without a threshold lacks.")
        noise = part_type.noise if self.noise is None else self.noise
        signal = self.signal or Sensors.expected_by(part_type.model_copy(update={"noise": noise})).signal
        if signal == Signal.IMPERFECT and not noise:
            raise WearcastError("An imperfect signal needs --noise, the standard deviation of a level's error.")
        if signal == Signal.PERFECT and self.noise:
            raise WearcastError("A perfect signal has no --noise. Leave it out, or choose another --signal.")
        return Sensors(signal, 0.0 if signal == Signal.PERFECT else noise)

    def seconds(self, part_type: ComponentType) -> float:
        """How long an interval is to take. 0 is as fast as the worker answers."""
        if self.downtimes is not None:
            return self.pace or 0.0
        if not part_type.on_calendar:
            return self.pace or LIVE_PACE_SECONDS
        if self.pace:
            raise WearcastError('--live follows the calendar, so it takes no --pace. Set `interval`, say to "10s".')
        return part_type.interval_length

    def _start(self, part_type: ComponentType, now: float) -> float:
        """A worker rejects calendar times in the future, so a run that outpaces the clock ends at `now`."""
        if not part_type.on_calendar:
            return 0.0
        start = (now - (self.downtimes or 0) * part_type.interval_length) // 1
        if start < -2e9:
            raise WearcastError(
                f"{self.downtimes} intervals of {part_type.interval} reach back too far. Lower --downtimes."
            )
        return start
