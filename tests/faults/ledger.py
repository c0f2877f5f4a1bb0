"""What a test has sent, and the judge of what came out. It shares no code with the product."""

from collections import Counter, defaultdict

THRESHOLD = 50


class Ledger:
    def __init__(self):
        self.totals = {}  # each component's damage and shocks
        self.lives = {}  # where that is not 1
        self._slips = defaultdict(list)  # the times of the latest
        self.ticks = {}  # the totals that Kafka had acknowledged when each was sent
        self.garbage = []

    def shock(self, component, damage):
        """Enter a reading, and give its message."""
        before, shocks = self.totals.get(component, (0, 0))
        self.totals[component] = before + damage, shocks + 1
        return {"component": component, "damage": damage}

    def slip(self, component, damage, now):
        """A wrong event, dated back among the earlier shocks; a shock; and the undo, twice.

        In one array, no tick can come between them. The wrong life holds five shocks at most, and so never fails.
        """
        times = self._slips[component] = [*self._slips[component][-4:], now]
        job = f"job-{self.totals[component][1]}"
        wrong = {"component": component, "event": "retired" if damage == 1 else "replaced", "event_id": job}
        undo = {"component": component, "event": "reverted", "of": job}
        return [
            wrong | {"time": times[-1 - damage :][0] - 1e-4},
            self.shock(component, damage) | {"time": now},
            undo,
            undo,
        ]

    def renewal(self, component, damages, now):
        """A new component's shocks an hour apart, and then a replacement that is dated back to after the first."""
        shocks = [
            {"component": component, "damage": damage, "time": now - 3600 * (len(damages) - place)}
            for place, damage in enumerate(damages)
        ]
        self.totals[component], self.lives[component] = (sum(damages[1:]), len(damages) - 1), 2
        return [*shocks[::-1], {"component": component, "event": "replaced", "time": shocks[0]["time"] + 1}]

    def tick(self):
        name = f"tick-{len(self.ticks)}"
        self.ticks[name] = dict(self.totals)
        return {"tick": name}

    def faults(self, advisories, rejected):
        """All that is missing, repeated or wrong, once a tick that followed the last reading has been answered.

        A tick may see later readings too, so its advisory lies between the totals of its time and the final ones.
        """
        found, answered = [], defaultdict(list)
        for advisory in advisories:
            answered[advisory["component"]].append(advisory)
        for component in sorted(answered.keys() | self.totals.keys()):
            found += [f"{component}: {fault}" for fault in self._faults_of(component, answered[component])]
        found += [f"id {id_} is repeated" for id_, count in Counter(a["id"] for a in advisories).items() if count > 1]
        return found + _differences("the rejection of", self.garbage, rejected)

    def downtime_faults(self, advisories, downtimes):
        """Each tick has one record, in order, which counts its advisories."""
        counts = {tick: dict.fromkeys(("continue", "replace", "failed"), 0) for tick in self.ticks}
        for advisory in advisories:
            if advisory["tick"] in counts:
                counts[advisory["tick"]][advisory["action"]] += 1
        given = [(one["tick"], one["counts"]) for one in downtimes if one["tick"] in counts]
        differences = _differences("the record of", map(repr, counts.items()), map(repr, given))
        return differences or ["the downtimes are out of order"] * (given != [*counts.items()])

    def _faults_of(self, component, advisories):
        final = self.totals.get(component, (0, 0))
        due = [tick for tick, totals in self.ticks.items() if component in totals]
        given = [advisory["tick"] for advisory in advisories]
        may_see = [tick for tick in self.ticks if tick not in due and tick in given and component in self.totals]
        crossing = [None] * (final[0] >= THRESHOLD)
        if differences := _differences("the advisory for", may_see + due + crossing, given):
            yield from differences
        elif [tick for tick in given if tick] != may_see + due:
            yield "its ticks are out of order"
        before = (0, 0)
        for advisory in advisories:
            seen, tick = (advisory["damage"], advisory["shocks"]), advisory["tick"]
            acknowledged = self.ticks.get(tick, {}).get(component, (0, 0))
            if not all(max(a, b) <= s <= f for a, b, s, f in zip(acknowledged, before, seen, final, strict=True)):
                yield f"{tick} saw {seen}, but {acknowledged} was acknowledged, {before} seen before and {final} sent"
            if advisory["life"] != self.lives.get(component, 1):
                yield f"{tick} saw life {advisory['life']}, which the events that stand do not give"
            if (advisory["action"] == "failed") != (seen[0] >= THRESHOLD):
                yield f"{tick} says {advisory['action']} at damage {seen[0]}"
            before = seen


def _differences(what, expected, actual):
    expected, actual = Counter(expected), Counter(actual)
    missing = [f"{what} {one!r:.60} is missing" for one in expected - actual]
    return missing + [f"{what} {one!r:.60} is one too many" for one in actual - expected]
