from pathlib import Path

import numpy as np
import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.recfunctions import require_fields

from schemas.errors import WearcastError
from schemas.state import FORMAT_VERSION, GROUP_PREFIX, LAYOUTS, NAME_PREFIX, PROGRESS_KEY, UNDO_PREFIX
from stream_app.config.loading import load_config
from stream_app.core import fleet
from stream_app.core.records import Records
from stream_app.core.review import review
from tests.driver import CRASH, Driver, event, level, part, run, shock, tick

FIXTURES = Path(__file__).parents[2] / "fixtures"

days, ids, amounts = st.integers(0, 20), st.sampled_from("abc"), st.integers(0, 120).map(lambda n: n / 4)
extras = st.fixed_dictionaries({}, optional={"seq": st.integers(0, 9), "group": st.sampled_from("gh")})
about_one = st.one_of(
    st.builds(shock, days, amounts, ids),
    st.builds(level, days, amounts, ids),
    st.builds(event, days, st.sampled_from(["installed", "replaced", "failed", "retired", "reverted"]), ids),
    st.builds(event, days, st.just("corrected"), ids, to=amounts),
)
single = st.one_of(
    st.builds(dict.__or__, about_one, extras),
    st.builds(dict.__or__, about_one, extras),
    st.builds(tick, days, component=st.none() | ids, group=st.none() | st.sampled_from("gh")),
    st.just({"junk": 1}),
)
messages = st.lists(single | st.lists(single, min_size=1, max_size=4), max_size=25)
settings = st.sampled_from(
    [
        {},
        {"noise": 1.0},
        {"signal": "intermittent"},
        {"policy": "adaptive"},
        {"new_level": "first", "detect_replacements": True},
    ]
)


def results(driver):
    return sorted(map(orjson.dumps, driver.advisories)), driver.rejections, driver.readings, driver.repeats


@pytest.mark.slow
@given(messages, settings)
def test_a_crash_after_every_commit_changes_nothing(log, changes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fleet, "VIEWS_AT_ONCE", 1)
        crashing = Driver(**changes).send(*log, outputs=1)
        while crashing.processor.offset < len(log):
            crashing.stored = dict(reversed(crashing.stored.items()))  # compaction promises no order
            crashing.restart().send(outputs=2)
    assert results(crashing) == results(run(*log, **changes))


@pytest.mark.slow
@given(messages, settings)
def test_how_the_input_is_cut_into_fetches_changes_nothing(log, changes):
    one_by_one = Driver(**changes)
    for message in log:
        one_by_one.send(message)
    assert results(one_by_one) == results(run(*log, **changes))
    assert b"null" not in orjson.dumps(
        [one | {"group": 0, "tick": 0, "last_reading": 0} for one in one_by_one.advisories]
    )  # no NaN


def test_a_changed_configuration_keeps_what_was_learnt():
    driver = run(level(0, 0), level(1, 12), level(2, 30))
    driver.restart({"part": part(threshold=45, new_level=5, resolution=2, interval="12h")}).send(tick(3))
    assert [driver.last[name] for name in ("damage", "shocks", "age", "threshold")] == [25, 2, 6, 40]


def test_the_state_of_a_type_that_is_not_configured_is_kept():
    driver = run(shock(0, 7)).restart({"other": part()}).send(shock(1, 1), tick(2), CRASH)
    assert (driver.advisories, driver.reasons, driver.processor.table.census()) == ([], ["unknown_type"], {"part": 1})
    assert driver.restart({"other": part(), "part": part()}).send(tick(3)).last["damage"] == 7


@pytest.mark.parametrize("key", [b"a", PROGRESS_KEY, GROUP_PREFIX + b"g"])
@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda value: bytes([FORMAT_VERSION + 1]) + value[1:], "Upgrade this worker"),
        (lambda value: value + bytes(2000) + b"\x01", "Upgrade this worker"),
        (lambda value: value[:4], "not one that wearcast wrote"),
        (lambda value: b"\x00" + value[1:], "not one that wearcast wrote"),
    ],
    ids=["newer", "longer", "cut short", "version 0"],
)
def test_a_newer_record_asks_for_an_upgrade_and_no_error_asks_to_delete_one(key, change, said):
    driver = run(shock(0, 7, group="g"), tick(1, group="g"))
    driver.stored[key] = change(driver.stored[key])
    with pytest.raises(WearcastError, match=said) as error:
        driver.restart()
    assert "tombstone" not in str(error.value)


def test_a_kind_of_record_that_only_a_newer_release_knows_asks_for_an_upgrade():
    driver = run(shock(0, 7))
    driver.stored[b"\xffnovelty"] = bytes([FORMAT_VERSION])
    with pytest.raises(WearcastError, match="Upgrade this worker"):
        driver.restart()


def test_records_of_an_older_layout_are_carried_over_by_field_and_in_their_order(monkeypatch):
    def other(layout, without=""):
        return np.dtype([("gone", "<i2"), *(field for field in layout.descr[::-1] if field[0] != without)])

    today = LAYOUTS[FORMAT_VERSION]
    older = today._replace(
        component=other(today.component, "shocks"), scope=other(today.scope), progress=other(today.progress)
    )
    monkeypatch.setitem(LAYOUTS, 0, older)

    def as_older(key, value):
        kind = "progress" if key == PROGRESS_KEY else "scope" if key.startswith(GROUP_PREFIX) else "component"
        start = 1 + today.texts * 4 + len("partg") + value[14] if kind == "component" else 1
        row = np.frombuffer(value[start:].ljust(getattr(today, kind).itemsize, b"\0"), getattr(today, kind))
        return b"\0" + value[1:start] + require_fields(row, getattr(older, kind)).tobytes()

    driver = run(shock(0, 7, group="g"), shock(0, 3, "b", group="g"), tick(1, group="g"))
    old = [(key, as_older(key, value)) for key, value in driver.stored.items() if key != NAME_PREFIX + b"g"]
    newer_b = driver.send(shock(2, 1, "b")).stored[b"b"]
    restored = Driver()
    restored.log = [(None, 0)] * 3
    restored.processor.table.restore(Records.of(*zip((b"a", newer_b), *old, (b"b", newer_b), strict=True)))

    restored.send(tick(1, group="g"), tick(3))

    assert [(one["component"], one["damage"], one["shocks"]) for one in restored.advisories] == [
        ("a", 7, 0),
        ("b", 4, 2),
    ]
    assert restored.repeats == 1


def test_a_retired_component_keeps_its_count_of_lives_and_no_older_reading_revives_it():
    driver = run(shock(0, 7), event(1, "retired"), CRASH, shock(0.5, 1), tick(2), event(3, "installed"), tick(4))
    assert (driver.reasons, [(one["life"], one["damage"]) for one in driver.advisories]) == ([], [(2, 0)])


def test_a_tombstone_deletes_a_component():
    driver = run(shock(0, 7))
    driver.stored[b"a"] = None
    assert driver.restart().send(tick(1)).advisories == []


def test_a_changed_count_of_partitions_is_refused():
    wider = Driver(partitions=2)
    wider.stored = run(shock(0, 7)).stored
    with pytest.raises(WearcastError, match="had 1 partitions, and it now has 2"):
        wider.restart()


@pytest.mark.parametrize("folder", [*(f"version_{version}" for version in LAYOUTS), "version_2/measures"])
def test_state_and_configuration_of_every_format_version_open_whole(folder):
    """A fixture is never written again: later formats must read it as it is."""
    fixture = orjson.loads((FIXTURES / folder / "state.json").read_bytes())
    driver = opened(folder)
    for name, reviewed in review([driver.processor.fleet], driver.types).items():
        assert fixture.get("reviews", {}).get(name, {}).items() <= vars(reviewed).items()
    driver.send(*fixture["then"])
    names = fixture["advisories"][0].keys() - {"summary"}  # the wording is no part of the format
    said, kept = (
        [{name: one[name] for name in names} for one in own] for own in (driver.advisories, fixture["advisories"])
    )
    assert (said, driver.repeats, driver.reasons) == (kept, fixture["repeats"], fixture["reasons"])


def opened(folder):
    fixture = orjson.loads((FIXTURES / folder / "state.json").read_bytes())
    driver = Driver(load_config(FIXTURES / folder / "wearcast.toml").types)
    driver.stored = {bytes.fromhex(key): bytes.fromhex(value) for key, value in fixture["records"].items()}
    driver.log = [(None, 0)] * fixture["offset"]
    return driver.restart()


@pytest.mark.parametrize("name", ["mistaken", "hot"])
def test_an_undo_that_version_3_left_pending_outlasts_its_own_records(name):
    at_once, later = opened("version_3"), opened("version_3").send(tick(6), CRASH)
    assert not any(value for key, value in later.stored.items() if UNDO_PREFIX + name.encode() in key)
    for driver in (at_once, later):
        driver.send(event(6, "reverted", name), tick(7, component=name))
    assert (later.last["life"], later.last, later.reasons) == (1, at_once.last, [])


@pytest.mark.parametrize("folder", ["version_1", "version_2", "version_2/measures", "version_3"])
def test_older_state_keeps_its_wear_when_it_is_folded_again(folder):
    """An event just after each life's start, and its undo, send the fold back to the very beginning."""
    plain, refolded = opened(folder).send(tick(20)), opened(folder)
    for one in plain.advisories:
        row = refolded.processor.table.row_of(one["component"])
        slip = {"component": one["component"], "time": float(max(row["start"], row["corrected_time"])) + 1}
        refolded.send(slip | {"event": "replaced"}, slip | {"event": "reverted"})
    refolded.advisories.clear()
    for found, expected in zip(refolded.send(tick(20)).advisories, plain.advisories, strict=True):
        names = ("component", "life", "age", "group", *["damage"] * (not plain.types[found["type"]].noise))
        assert [found[name] for name in names] == [expected[name] for name in names]


def test_older_state_of_a_type_that_is_gone_keeps_its_wear_under_another():
    driver = opened("version_1")
    driver.restart({"other": part()}).send(shock(14, 1, "told", type="other"), shock(13, 2, "told"), CRASH, tick(15))
    assert (driver.last["component"], driver.last["damage"]) == ("told", 52)
