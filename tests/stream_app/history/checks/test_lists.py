"""Lists of events: what their rows are, and how they are set beside one another and beside the readings."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from schemas.columns import Columns
from schemas.errors import WearcastError
from schemas.messages import Kind
from stream_app.config.validation import validated
from stream_app.history.files.layout.measures import Sought
from stream_app.history.files.reading import read_history

START = datetime(2024, 1, 1, tzinfo=UTC)
LIVES = [41, 35, 50, 38]


def at(day, form="%Y-%m-%d %H:%M"):
    return (START + timedelta(day)).strftime(form)


def date(day):
    return at(day, "%Y-%m-%d")


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def pumps(planned=(), seed=0, falls=False):
    """Five pumps, read daily, whose flow or noise shows the wear. The lives at the places `planned` end early."""
    rng, readings, ends = np.random.default_rng(seed), [], []
    for pump in range(5):
        day = 0
        for number, life in enumerate([*np.roll(LIVES, pump).tolist(), 99]):
            is_planned = 4 * pump + number in planned
            for age in range(10 if life == 99 else life // 2 if is_planned else life):
                wear = 4 * (age / life) ** 2 * (-1 if falls else 1)
                readings.append((at(day + 0.25), f"P{pump}", *rng.normal([9 + wear, 20], 0.1).round(2)))
                day += 1
            ends += [(day - 0.5, f"P{pump}", is_planned)] * (life != 99)
    return table("time,pump,noise,outside", readings), sorted(ends)


SENSORS, ENDS = pumps()
FAILURES = [(at(day), pump) for day, pump, _ in ENDS]


@pytest.fixture
def read(tmp_path, monkeypatch):
    """`read(SENSORS, events=[TEXT], event_code=[...])` gives the history and the account."""
    monkeypatch.chdir(tmp_path)

    def read(*texts, events=(), failures=(), replacements=(), has_level=False, **columns):
        def written(name, texts):
            paths = [Path(f"{name}{number}.csv") for number in range(len(texts))]
            for path, text in zip(paths, texts, strict=True):
                path.write_text(text, encoding="utf-8")
            return paths

        lists = {"events": events, "failures": failures, "replacements": replacements}
        return read_history(
            written("readings", texts),
            Columns(**columns),
            sought=Sought() if has_level else Sought(without_level=True, every=True),
            **{name: written(name, texts) for name, texts in lists.items()},
        )

    return read


def days_of(history, kind):
    return sorted((history.rows.filter(pl.col("kind") == kind)["time"] - START.timestamp()) / 86_400)


def counts(history):
    return len(days_of(history, Kind.FAILED)), len(days_of(history, Kind.REPLACED))


def doubts(account):
    return [(doubt.code, doubt.verdict) for doubt in account.doubts]


@pytest.mark.parametrize("falls", [False, True])
def test_a_type_of_work_in_unknown_words_is_doubted_and_its_codes_settle_it(read, falls):
    sensors, ends = pumps(planned=(1, 4, 7, 10, 13, 19), falls=falls)
    orders = table("data,pump,rodzaj", [(at(day), pump, "PRZ" if early else "AWA") for day, pump, early in ends])
    _, account = read(sensors, component="pump", events=[orders])
    assert doubts(account) == [("list-kinds", "stop")]
    assert "--event rodzaj --event-code AWA=failed --event-code PRZ=replaced" in account.doubts[0].remedy
    for event in ("rodzaj", None):
        history, account = read(
            sensors, component="pump", events=[orders], event=event, event_code=["awa=Failed", "Prz=replaced"]
        )
        assert (counts(history), doubts(account)) == ((14, 6), [])
    history, account = read(sensors, component="pump", failures=[orders])
    assert (counts(history), doubts(account)) == ((20, 0), [])


@pytest.mark.parametrize("seed", range(4))
def test_who_did_the_work_and_where_is_no_doubt(read, seed):
    rng = np.random.default_rng(seed)
    rows = [
        (*row, rng.choice(["Kowal", "Nowak", "Lis"]), rng.integers(1, 4), "north" if row[1] < "P2" else "south")
        for row in FAILURES
    ]
    history, account = read(pumps(seed=seed)[0], events=[table("time,pump,wykonawca,zmiana,zaklad", rows)])
    assert (counts(history), doubts(account)) == ((20, 0), [])


def test_kinds_that_no_reading_can_judge_are_a_warning(read):
    rows = [(*row, "AB"[number % 2]) for number, row in enumerate(FAILURES)]
    assert doubts(read(events=[table("time,pump,art", rows)])[1]) == [("list-kinds", "warning")]


def test_rows_after_which_the_wear_goes_on_are_doubted(read):
    others = [(at(day - 8), pump) for day, pump, _ in ENDS[::3]]
    listed = table("time,pump", sorted(FAILURES + others))
    assert doubts(read(SENSORS, events=[listed])[1]) == [("no-new-part", "stop")]
    assert doubts(read(SENSORS, failures=[listed])[1]) == []


def test_failures_without_warning_are_no_doubt(read):
    sensors, ends = pumps(planned=range(0, 20, 2))
    assert doubts(read(sensors, events=[table("time,pump", [(at(day), pump) for day, pump, _ in ends])])[1]) == []


def test_a_list_with_another_lists_failures_and_more_is_doubted(read):
    sensors, ends = pumps(planned=(1, 6, 10, 13))
    every = table("time,pump", [(date(day), pump) for day, pump, _ in ends])
    broke = table("time,pump", [(at(day), pump) for day, pump, early in ends if not early])
    for lists in ([every, broke], [broke, every]):
        assert doubts(read(sensors, events=lists)[1]) == [("same-rows", "stop")]
    history, account = read(sensors, events=[broke], replacements=[every])
    assert (counts(history), doubts(account)) == ((16, 4), [])


def test_two_exports_of_one_list_may_overlap(read):
    history, account = read(SENSORS, events=[table("time,pump", FAILURES[:14]), table("time,pump", FAILURES[8:])])
    assert (counts(history), doubts(account)) == ((20, 0), [])


@pytest.mark.parametrize(("failed", "replaced"), [(at, at), (at, date), (date, at)])
@pytest.mark.parametrize("way", [1, -1])
def test_a_failure_and_its_replacement_are_one_failure_at_the_exact_time(read, failed, replaced, way):
    lists = [
        table("time,pump,event", [(when(day), pump, event) for day, pump, _ in ENDS])
        for when, event in ((failed, "failed"), (replaced, "replaced"))
    ]
    history, _ = read(SENSORS, events=lists[::way])
    assert (days_of(history, Kind.FAILED), days_of(history, Kind.REPLACED)) == ([day for day, *_ in ENDS], [])


def test_a_breakdown_reported_again_is_one_unless_the_user_says_otherwise(read):
    listed = table("time,pump", FAILURES + [(at(day + 1.2), pump) for day, pump, _ in ENDS[::4]])
    history, account = read(SENSORS, failures=[listed])
    assert (days_of(history, Kind.FAILED), doubts(account)) == (
        [day for day, *_ in ENDS],
        [("reported-twice", "repaired")],
    )
    assert counts(read(SENSORS, failures=[listed], accept=["reported-twice"])[0]) == (25, 0)


def test_the_failures_of_a_short_lived_part_all_count(read):
    drill = [(at(day), "drill") for day in (0, 0.75, 1.5, 2, 3, 3.5)]
    assert counts(read(SENSORS, failures=[table("time,pump", FAILURES + drill)])[0]) == (26, 0)


def test_short_lives_among_failures_by_chance_count(read):
    days = (0.5 + np.random.default_rng(0).exponential(20, 200)).cumsum()
    assert counts(read(failures=[table("time,pump", [(at(day), "P") for day in days])])[0]) == (200, 0)


@pytest.mark.parametrize(("start", "end"), [("Date", "Restored"), ("Datum", "Störung bis")])
def test_a_standstill_belongs_to_neither_life(read, start, end):
    listed = table(f"pump,{start},{end}", [("P0", at(40.5), at(44.25)), ("P1", at(37.5), "")])
    history, _ = read(SENSORS, failures=[listed])
    own = history.with_rows(history.rows.filter(pl.col("component") == "P0").sort("time", maintain_order=True))
    assert own.rows["kind"][40:44].to_list() == [Kind.MEASURES, Kind.FAILED, Kind.INSTALLED, Kind.MEASURES]
    assert (days_of(own, Kind.MEASURES)[40:42], days_of(history, Kind.INSTALLED)) == ([40.25, 44.25], [44.25])


def test_the_day_on_which_an_order_was_closed_is_no_end(read):
    history, _ = read(SENSORS, failures=[table("pump,Date,Closed", [("P0", at(40.5), at(60))])])
    assert days_of(history, Kind.INSTALLED) == []


def test_a_code_without_a_meaning_stops(read):
    orders = table("time,pump,art", [(at(5), "P0", "CM"), (at(9), "P1", "EM"), (at(12), "P2", "Z1")])
    assert doubts(read(events=[orders], event_code=["CM=failed"])[1]) == [("event-code", "stop")]
    assert doubts(read(events=[orders.replace("EM", "CM")], component="pump", event_code=["KM=failed"])[1])[0] == (
        "event-code",
        "stop",
    )
    history, account = read(events=[orders], event_code=["*M=failed", "*=none"])
    assert (counts(history), doubts(account)) == ((2, 0), [])


def test_a_blank_and_a_number_can_be_codes(read):
    outcomes = table("time,pump,running", [(at(5), "P0", "1.0"), (at(9), "P1", "")])
    assert days_of(read(events=[outcomes], event_code=["1=none", "=failed"])[0], Kind.FAILED) == [9]


def test_codes_may_stand_beside_the_readings(read):
    rows = [(at(day), "P0", wear, code) for day, (wear, code) in enumerate([(1, ""), (9, ""), ("", "W7"), (0, "")])]
    history, _ = read(table("time,pump,wear,job", rows), has_level=True, event_code=["w7=replaced"])
    assert days_of(history, Kind.REPLACED) == [2]


@pytest.mark.parametrize("codes", [["PM"], ["PM=planned"], ["PM=failed", "pm=none"]])
def test_a_bad_event_code_is_refused(codes):
    with pytest.raises(WearcastError, match=r"CODE=EVENT|cannot mean both"):
        validated(Columns, {"event_code": codes})


def test_work_orders_by_themselves_are_no_levels(read):
    known = (
        "Auftrag,Anlage,Datum,Text,Dauer\n4711,A,2024-01-05,Dichtung getauscht,2.5\n4712,B,2024-01-09,Lager ersetzt,1\n"
    )
    history, _ = read(known, has_level=True)
    assert history.rows["kind"].to_list() == [Kind.REPLACED] * 2
    unknown = "zlecenie,asset,date,opis\n4711,A,2024-01-05,wymiana uszczelki\n4712,B,2024-01-09,nowe lozysko\n"
    assert doubts(read(unknown, has_level=True)[1]) == [("order-number", "stop")]
    assert read(events=[unknown], has_level=True)[0].rows["kind"].to_list() == [Kind.REPLACED] * 2


def test_shocks_in_exports_that_overlap_count_once(read):
    shocks = [(at(day), "A", size) for day, size in [(1, 3), (2, 5), (2, 5), (3, 2), (4, 7), (5, 1)]]
    files = [table("time,part,damage", rows) for rows in (shocks[:5], shocks[1:])]
    history, account = read(*files, has_level=True)
    assert (history.rows["value"].sum(), doubts(account)) == (23, [("overlap", "repaired")])
    assert read(*files, has_level=True, accept=["overlap"])[0].rows["value"].sum() == 42
    other = table("time,part,damage", [shocks[0], (at(2.5), "A", 9), shocks[4]])
    assert doubts(read(files[0], other, has_level=True)[1]) == [("overlap", "stop")]


def test_a_table_of_outcomes_by_itself_keeps_its_measures(read):
    history, _ = read("unit,time,load,event\nA,40,2.5,failed\nB,55,1.5,failed\nC,20,2.0,\n")
    assert (history.rows["measures.load"].count(), counts(history)) == (3, (2, 0))
