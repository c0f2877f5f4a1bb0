"""The same facts give the same advice, in whatever order they arrive."""

import functools
import random
from pathlib import Path

import orjson
import pytest

from schemas.choices import POLICIES
from schemas.notes import Note
from stream_app.config.loading import load_config
from tests.driver import CRASH, DAY, Driver, at, part, tick
from tests.stream_app.core.test_measures import LEARNED, measured

CASE = Path(__file__).parents[2] / "fixtures/cases/arrival-order"
LIMIT = 4  # days, and intervals
SENSORS = [
    {"name": "heat", "usual": 40, "range": [20, 80], "scatter": 1},
    {"name": "load", "optional": True},
    {"name": "make", "words": ["A", "B"]},
]
TYPES = {
    "bayes": lambda: part(),
    "adaptive": lambda: part(policy="adaptive"),
    "feedback": lambda: part(policy="feedback", signal="intermittent"),
    "offline": lambda: part(policy="offline", new_level="first"),
    "limit": lambda: part(policy="limit", limit=30, detect_replacements=True),
    "age": lambda: part(policy="age", age_limit=6, clock="meter"),
    "learned": lambda: measured({"measures": SENSORS})["part"],
    "noisy": lambda: part(policy="adaptive", noise=0.4, idle_after="18h"),
    "falling": lambda: part(policy="adaptive", new_level=100, threshold=50, clock="meter"),
    "measured": lambda: part(policy="learned", learned=LEARNED | {"measures": SENSORS}),
}


def history(rng, name, part_type):
    """One component's messages in time order, with false readings and undone events. Four days hold 64 at most."""
    says = rng.choice(["damage", "level", "level", "both"]) if part_type.has_threshold else "measures"
    pace, gap = rng.uniform(1, 12), rng.choice([0.07, 0.2, 0.6])
    messages, day, wear, meter, base, broken = [], 0.0, rng.choice([0, 0, 12]), 500.0, part_type.origin, 0
    while (day := day + round(gap * rng.uniform(1, 2), 4)) < 30:
        message, meter = {"component": name, "time": at(day)}, meter + round(24 * gap * rng.random(), 2)
        rare = {
            "group": rng.choice("gh"),
            "threshold_level": part_type.origin + part_type.direction * rng.choice([40, 60]),
        }
        message |= {key: value for key, value in rare.items() if rng.random() < 0.04}
        if rng.random() < 0.2 * gap:
            what = rng.choice(
                ["replaced", "replaced", "installed", "failed", "retired", *["corrected"] * part_type.has_threshold]
            )
            is_mistake, labelled = rng.random() < 0.3, {"event_id": f"job-{day}"} if rng.random() < 0.5 else {}
            to = wear / 2 if what == "corrected" else 0
            messages.append(message | labelled | {"event": what, "to": base + part_type.direction * to})
            if is_mistake:
                undo = {
                    "event": "reverted",
                    "of": labelled.get("event_id", at(day)),
                    "time": at(day + rng.uniform(0, 1)),
                }
                messages.append({"component": name} | undo)
            else:
                broken, wear = (rng.choice([0, 0, 2]), wear) if what in ("replaced", "failed") else (0, to)
                wear *= broken > 0 or what == "corrected"
            continue
        added = round(rng.expovariate(1 / (pace * gap)), 2) * (rng.random() < 0.8)
        wear += added * (not broken)
        message["meter"] = rng.choice([0, 90_000]) if rng.random() < 0.04 else meter
        if part_type.learned:
            heat = rng.choice([99999, -9999, 79]) if rng.random() < 0.05 else round(40 + wear / 4 + rng.gauss(0, 1), 1)
            given = {"heat": heat, "load": rng.randrange(9), "make": rng.choice("AAaZ")}
            message["measures"] = {key: value for key, value in given.items() if rng.random() < 0.8}
        if says == "damage" or (says == "both" and rng.random() < 0.5):
            message |= {"damage": added, "seq": len(messages)}
        elif says != "measures" and not (part_type.learned and rng.random() < 0.3):
            shown = (
                rng.choice([0, 113, 9999, wear + 9]) if rng.random() < 0.06 else wear + rng.gauss(0, part_type.noise)
            )
            message["level"] = round(base + part_type.direction * shown, 2)
        wear, broken = wear * (broken != 1), max(broken - 1, 0)
        messages.append(message)
    return messages


def delivered(rng, messages, most_late):
    """Each with the time at which it arrives. Some come twice."""
    copies = [one for one in messages if rng.random() < 0.1]
    return [(one["time"] + rng.uniform(0, most_late) * DAY * (rng.random() < 0.6), one) for one in messages + copies]


def advice(types, arrivals, crashes=()):
    """At the ticks by which all that is dated before them has come, and none that is later."""
    driver, ticks = Driver(types), [(at(day), tick(day)) for day in range(5, 45, 5)]
    log = [message for _, message in sorted([*arrivals, *ticks], key=lambda arrival: arrival[0])]
    for start, stop in zip([0, *crashes], [*crashes, len(log)], strict=True):
        driver.send(*log[start:stop], CRASH)
    return driver.advisories


def without_earlier_advice(advisories):
    """One note tells of the advice that went out before, and that does depend on what had come by then."""
    return {
        (one["component"], one["tick"]): one | {"notes": [note for note in one["notes"] if note != Note.MAYBE_REPLACED]}
        for one in advisories
        if one["tick"]
    }


def test_the_types_cover_every_policy():
    assert {make().policy for make in TYPES.values()} == set(POLICIES)


@pytest.mark.slow
@pytest.mark.parametrize("kind", TYPES)
def test_any_delivery_within_the_limit_gives_the_advisories_of_ordered_delivery(kind, seed=0, components=150):
    """Each history is cut at a tick, and all of it arrives between that tick and the one before."""
    rng, types = random.Random(f"{kind} {seed}"), {"part": TYPES[kind]()}
    ordered, late, compared = [], [], set()
    for name in (f"c{number}" for number in range(components)):
        end = rng.randrange(5, 35, 5)
        messages = [one for one in history(rng, name, types["part"]) if one["time"] < at(end)]
        ordered += [(one["time"], one) for one in messages]
        # Those that would miss the tick come just before it, in their order of arrival.
        late += [
            (min(when, at(end) - 1 + (when - at(end)) / 1e7), one) for when, one in delivered(rng, messages, LIMIT - 1)
        ]
        compared |= {(name, f"day-{day}") for day in (end, end + 5)}
    expected = without_earlier_advice(advice(types, ordered))
    found = without_earlier_advice(advice(types, late, sorted(rng.sample(range(len(late)), 3))))
    assert len(compared & expected.keys()) > components
    for key in sorted(compared):
        assert found.get(key) == expected.get(key)


@functools.cache
def case():
    driver = Driver(load_config(CASE / "wearcast.toml").types).send(
        *(CASE / "messages.jsonl").read_bytes().splitlines()
    )
    return driver.reasons, {one["component"]: one for one in driver.advisories if one["tick"] == "end"}


@pytest.mark.parametrize(("name", "right"), orjson.loads((CASE / "right.json").read_bytes()).items())
def test_late_paperwork_gives_the_right_advice(name, right):
    reasons, advisories = case()
    assert (reasons, advisories[name] | right) == ([], advisories[name])
