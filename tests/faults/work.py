"""The judge of the work topic: each downtime's list is there once and whole, and is what its advisories give."""

from collections import defaultdict

import numpy as np

from stream_app.core.work.candidates import Candidates
from stream_app.core.work.work_list import WorkList


def joined(parts):
    """The whole lists, in order."""
    lists, expected = [], 1
    for part in parts:
        assert part["part"] == expected, f"{part['tick']} has part {part['part']} where {expected} is due"
        own = {name: value for name, value in part.items() if name != "part"}
        if expected == 1:
            lists.append(own)
        else:
            arrays = {name: lists[-1][name] + value for name, value in own.items() if isinstance(value, list)}
            assert lists[-1] | arrays == own | arrays, f"the parts of {part['tick']} disagree"
            lists[-1] |= arrays
        expected = expected % part["parts"] + 1
    assert expected == 1, "the last list is not whole"
    return lists


def version_faults(versions, advisories):
    """No tick mixes two versions, and none goes by an older one than the tick before it."""
    numbers = [number for number, _ in versions.values()]
    models = {tick: config.types["part"].fingerprint for tick, (_, config) in versions.items()}
    mixed = {one["tick"] for one in advisories if one["tick"] and one["model"] != models[one["tick"]]}
    faults = [f"{tick} has an advisory by another model than its version's" for tick in sorted(mixed)]
    return faults + ["the versions go backwards"] * (numbers != sorted(numbers))


def work_faults(versions, advisories, downtimes, lists):
    if [one["tick"] for one in lists] != [one["tick"] for one in downtimes]:
        return ["the work lists are not those of the downtimes, once each and in order"]
    by_tick = defaultdict(list)
    for advisory in advisories:
        by_tick[advisory["tick"]].append(advisory)
    judged = ((one["tick"], _faults_of(versions[one["tick"]][1], by_tick[one["tick"]], one)) for one in lists)
    return [f"{tick}: {fault}" for tick, faults in judged for fault in faults]


def _faults_of(config, advisories, given):
    if "error" in given:
        yield given["error"]
        return
    work = WorkList(config, Candidates.of_advisories(advisories))
    fields = work.fields(np.arange(len(advisories)))
    expected = {
        advisory["component"]: advisory | dict(zip(fields, own, strict=True))
        for advisory, *own in zip(advisories, *fields.values(), strict=True)
    }
    listed = sorted(component for component, entry in expected.items() if entry["action"] != "continue")
    if sorted(entry["component"] for entry in given["components"]) != listed:
        yield "it lists other components than its advisories give"
    elif not all(entry.items() <= expected[entry["component"]].items() for entry in given["components"]):
        yield "an entry differs from its advisory or its decision"
    if given["counts"] != {action: fields["action"].count(action) for action in given["counts"]}:
        yield "its counts are wrong"
    yield from (f"its {name} is wrong" for name, total in work.totals().items() if given[name] != total)
