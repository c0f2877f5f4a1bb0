"""A plant with monthly stops, a yearly overhaul, crews and spares, which follows its work lists and their orders."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise

import numpy as np

from schemas.config import Config
from schemas.schedule import Schedule, downtimes
from schemas.times import duration_seconds, iso_seconds, iso_text
from schemas.type_costs import Delivery
from schemas.work import Work
from solver.downtimes.stepping import plain_wear
from solver.policies import build_policy
from stream_app.core.advice.answers import ACTIONS
from stream_app.core.work.candidates import Candidates
from stream_app.core.work.work_list import WorkList
from tests.small_machines import known

MONTH = duration_seconds("1mo")
TYPES = {
    "seal": known(20, 2, 1, 200, 3000, interval="1mo", lead_time="8w"),
    "belt": known(30, 3, 0.7, 100, 2000, interval="1mo", lead_time="3w"),
    "rotor": known(70, 3, 1, 900, 20_000, interval="1mo", lead_time="16w", hours=3, only_at="overhaul"),
}
AT_HAND = {name: one.model_copy(update={"lead_time": None}) for name, one in TYPES.items()}
OVERHAUL = {"cron": "0 6 1 7 *", "kind": "overhaul", "setup_cost": 0, "crew_hours": 80}
SCHEDULE = Schedule.model_validate({"cron": "0 6 1 * *", "stops": [OVERHAUL]})
MACHINES_A_GROUP, CREW_HOURS, WARM_UP = 10, 6, 12


@dataclass
class Record:
    """By type, with a value for each stop."""

    faults: list = field(default_factory=list)
    wanted: dict = field(
        default_factory=lambda: defaultdict(list)
    )  # spares that would have been taken, had there been enough
    are_out: dict = field(default_factory=lambda: defaultdict(list))  # whether there were fewer
    held: dict = field(default_factory=lambda: defaultdict(list))  # after the stop's work


def run(machines, months, service_level, seed=0):
    random, record, names = np.random.default_rng(seed), Record(), list(TYPES)
    kind = np.tile(np.arange(len(names)), machines)
    machine = np.repeat(np.arange(machines), len(names))
    texts = [[f"M{one}/{names[own]}" for one, own in zip(machine, kind, strict=True)], [names[own] for own in kind]]
    texts += [[f"M{one}" for one in machine], [f"L{one // MACHINES_A_GROUP}" for one in machine]]
    texts = [np.array(column, object) for column in texts]
    tops, rates, sizes, hours = np.array(
        [
            (one.threshold, one.arrivals.shape / one.arrivals.rate, one.damage.a / one.damage.b, one.hours)
            for one in TYPES.values()
        ]
    )[kind].T
    damage, on_hand, ordered = (
        (random.random(len(kind)) * 0.6 * tops).round(),
        dict.fromkeys(names, 4),
        defaultdict(Counter),
    )
    for stop, following in pairwise(
        islice(downtimes(SCHEDULE.of(None), iso_seconds("2026-01-01")), WARM_UP + months + 1)
    ):
        span, types = (following.time - stop.time) / MONTH, {}
        for name in names:
            on_hand[name] += sum(ordered[name].pop(time) for time in [*ordered[name]] if time <= stop.time)
            stock = [Delivery(count=count, arrives=iso_text(time)) for time, count in ordered[name].items()]
            types[name] = TYPES[name].model_copy(update={"stock": (Delivery(count=on_hand[name]), *stock)})
        failed, ones = damage >= tops, np.ones(len(kind), int)
        given = Candidates(*texts, ones, ones * stop.time, *_advice(kind, damage, failed, span))
        work = Work(setup_cost=500, crew_hours=CREW_HOURS, service_level=service_level)
        listed = WorkList(Config(types=types, work=work, schedule=SCHEDULE), given, horizon=1)
        done, wanted = listed.are_done, WorkList(Config(types=AT_HAND, work=work, schedule=SCHEDULE), given).are_done

        room, group = stop.crew_hours or CREW_HOURS, machine // MACHINES_A_GROUP
        if (np.bincount(group, hours * done) > np.maximum(room, np.bincount(group, hours * done * failed))).any():
            record.faults.append(f"too many hours at {iso_text(stop.time)}")
        if not stop.kinds and (done & ~failed & (texts[1] == "rotor")).any():
            record.faults.append(f"a rotor at {iso_text(stop.time)}")
        for number, name in enumerate(names):
            record.wanted[name].append(wanted[kind == number].sum())
            record.are_out[name].append(record.wanted[name][-1] > on_hand[name])
            on_hand[name] -= int(done[kind == number].sum())
            if on_hand[name] < 0 or (on_hand[name] and (failed & ~done)[kind == number].any()):
                record.faults.append(f"{on_hand[name]} of {name} at {iso_text(stop.time)}")
            record.held[name].append(on_hand[name])
        for order in listed.totals()["orders"]:
            if iso_seconds(order["order_by"]) < following.time:  # any later can wait for the next list
                ordered[order["type"]][iso_seconds(order["needed_by"])] += order["count"]
        shocks = random.poisson(rates * span)
        damage = damage * ~done + random.negative_binomial(np.maximum(shocks, 1), 1 / (1 + sizes)) * (shocks > 0)
    return replace(
        record,
        **{
            name: {own: np.array(values[WARM_UP:]) for own, values in getattr(record, name).items()}
            for name in ("wanted", "are_out", "held")
        },
    )


def _advice(kind, damage, failed, span):
    advice = np.tile([ACTIONS.index("failed"), 1.0, 0, 0], (len(kind), 1))
    for number, part_type in enumerate(TYPES.values()):
        rows, policy = (kind == number) & ~failed, build_policy(part_type)
        wear = replace(plain_wear(damage[rows], damage[rows] * 0, damage[rows] * 0), horizon=np.full(rows.sum(), span))
        outlook = policy.outlook(wear)
        advice[rows] = np.c_[policy.decide(wear).replace, outlook.failure_risk, outlook.remaining_life[:, :2]]
    return advice[:, 0].astype(int), *advice[:, 1:].T


def held_under_a_fixed_level(wanted, lead_time, outs):
    """The mean stock under the lowest level to order up to, at each stop, that runs out no more often than that."""
    stops = int(np.ceil(duration_seconds(lead_time) / MONTH))
    on_order = np.convolve(wanted, np.ones(stops, int), "valid")
    level = next(level for level in range(on_order.max() + 1) if (on_order > level).mean() <= outs)
    return (level - on_order).clip(0).mean()
