import pytest


def timed(*times):
    return "component;time;level\n" + "".join(f"A;{time};{level}\n" for level, time in enumerate(times))


def valued(*values, separator=";"):
    rows = [("component", "time", "level"), *(("A", str(time), f'"{value}"') for time, value in enumerate(values))]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "time",
    [
        *("2026-03-19T18:05:00Z", "2026-03-19 18:05", "2026-03-19T23:35:00+05:30", "2026-03-19 13:05:00-0500"),
        *("2026-03-19 19:05:00+01", "2026-03-19 19:05:00 CET", "2026-03-19 18:05:00.000 UTC", "2026/3/19 18:05"),
        *("19.03.2026 18:05", "19.03.26 18:05:00,000", "19/03/2026 18:05", "19-03-2026, 18.05.00"),
        *("3/19/2026 6:05 PM", "3/19/26 6:05:00\u202fp.m.", "19-Mar-26 18:05:00", "19. März 2026 18:05 Uhr"),
        *("Thursday, March 19th, 2026 at 6:05 pm", "Thu, 19 Mar 2026 18:05:00 GMT", "2026年3月19日 18:05"),
        *("20260319180500", "20260319T180500Z", "202603191805", "2026-03-19T19:05:00+01:00[Europe/Berlin]"),
        *("1773943500", "1773943500000", "1773943500000000", "1773943500000000000", "1.7739435E+12", "1773943500,0"),
    ],
)
def test_a_time_is_read_however_it_is_spelt(read, time):
    assert read(timed(time), on_calendar=True).times == ["2026-03-19T18:05:00Z"]


def test_twelve_is_midnight_in_the_morning_and_noon_in_the_afternoon(read):
    assert read(timed("3/19/2026 12:05 AM", "3/19/2026 12:05 PM")).times == [
        "2026-03-19T00:05:00Z",
        "2026-03-19T12:05:00Z",
    ]


def test_fractions_of_a_second_are_kept_to_the_microsecond(read):
    times = timed("2026-03-19T18:05:00Z", "2026-03-19T18:05:00.123456Z", "1773943500123456000")
    assert read(times).times[1:] == ["2026-03-19T18:05:00.123456Z"] * 2


@pytest.mark.parametrize(
    "time", ["2026-02-30", "2026-03-19 25:00", "0001-01-01T00:00:00Z", "2026-03-19 10:00 CST", "0"]
)
def test_a_time_that_does_not_exist_or_has_no_clear_zone_is_reported(read, time):
    found = read(timed("2026-03-18T00:00:00Z", "2026-03-19T00:00:00Z", time))
    assert len(found.rows) == 2 and "line 4" in found.said


def test_dates_that_could_be_either_way_are_refused_until_told(read, refusal):
    content = timed("03/04/2026", "05/04/2026")
    assert "3 April or 4 March" in refusal(content) and "--date-order" in refusal(content)
    assert read(content, date_order="mdy").times[0] == "2026-03-04T00:00:00Z"


def test_a_date_far_down_settles_the_order(read, monkeypatch):
    monkeypatch.setattr("stream_app.history.files.forms.text.BLOCK_CHARACTERS", 100)
    assert read(timed(*["03/04/2026"] * 30, "03/13/2026")).times[0] == "2026-03-04T00:00:00Z"


def test_another_file_of_the_same_system_settles_the_order(read):
    assert read(timed("03/04/2026"), timed("13/04/2026")).times[0] == "2026-04-03T00:00:00Z"


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (("13/04/2026", "04/14/2026"), "month first"),
        (("26/03/13", "26/03/14"), "year"),
        (("2026-11-03", "2026-12-03", "13/03/2026"), "swapped"),
    ],
)
def test_dates_that_disagree_are_refused(refusal, times, cause):
    assert cause in refusal(timed(*times))


@pytest.mark.parametrize("header", ["Date;Time", "Datum;Uhrzeit", "Day;At"])
def test_a_date_and_a_time_of_day_are_joined(read, header):
    assert read(f"part;{header};wear\nA;19.03.2026;6:05 PM;1\n").times == ["2026-03-19T18:05:00Z"]


def test_local_times_take_the_zone_that_is_told_or_in_the_header(read):
    content = timed("2026-01-01 12:00:00", "2026-07-01 12:00:00", "2026-07-02T12:00:00Z")
    expected = ["2026-01-01T11:00:00Z", "2026-07-01T10:00:00Z", "2026-07-02T12:00:00Z"]
    assert read(content, timezone="Europe/Berlin").times == expected
    assert read(content.replace("time", "Time (Europe/Berlin)")).times == expected
    assert read(content.replace("time", "Time (UTC+1)")).times[0] == expected[0]


@pytest.mark.parametrize("direction", [1, -1])
def test_the_hour_that_comes_twice_is_told_apart_by_the_order_of_rows(read, direction):
    local = [f"2026-10-25 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]
    times = read(timed(*local[::direction]), timezone="Europe/Berlin").history.rows["time"]
    assert times.diff()[1:].to_list() == [1800 * direction] * 5


def test_a_time_in_the_hour_that_clocks_skip_is_reported(read):
    assert "line 3" in read(timed("2026-03-29 01:30", "2026-03-29 02:30"), timezone="Europe/Berlin").said


def test_times_must_be_of_the_kind_that_the_interval_is(read, refusal):
    assert "plain number" in refusal(timed("2026-03-19"), on_calendar=False)
    assert "--time-unit" in refusal(timed(0, 250), on_calendar=True)
    assert read(timed(0, 36), on_calendar=True, time_unit="h").times[1] == "1970-01-02T12:00:00Z"


def test_a_spreadsheets_day_numbers_under_date_are_dates(read):
    assert read("part,Date,wear\nA,46090.767361111,1\n", on_calendar=True).times == ["2026-03-09T18:25:00Z"]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("1,234", "0,5"), [1.234, 0.5]),
        (("1,234", "1,234.5"), [1234, 1234.5]),
        (("1.234", "1.234,5"), [1234, 1234.5]),
        (("1.234", "0.250"), [1.234, 0.25]),
        (("1\xa0234,5", "1'234.5", "1,23,456"), [1234.5, 1234.5, 123456]),
        (("\u22121,5", "1,5E-3", "\uff11\uff12"), [-1.5, 0.0015, 12]),
        (("1,5 mm", "2mm", "3"), [1.5, 2, 3]),
        (("1,234", "2,345"), [1.234, 2.345]),
    ],
)
def test_numbers_are_read_by_the_marks_that_the_file_shows(read, cells, values):
    assert read(valued(*cells)).values == values


@pytest.mark.parametrize(("cell", "separator", "decimal"), [("1.234", ";", "comma"), ("1,234", ",", "point")])
def test_a_mark_that_could_be_either_is_refused_until_told(read, refusal, cell, separator, decimal):
    content = valued("850", cell, separator=separator)
    assert "line 3" in refusal(content) and "--decimal" in refusal(content)
    assert read(content, decimal=decimal).values == [850, 1234]


def test_a_comma_separated_file_may_have_decimal_commas_in_quotes(read):
    assert read(valued("0,5", "1.234", separator=",")).values == [0.5, 1234]


def test_a_value_in_another_unit_is_converted_or_not_mixed_in(read):
    found = read(valued("0.1 mm", "0.2 mm", "3 %", "300 µm"))
    assert found.values == [0.1, 0.2, 0.3] and "line 4" in found.said


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Quality", "192", "0"),
        ("Quality", "0", "0x80310000"),
        ("Quality", "100", "0"),
        ("Validity", "1", "0"),
        ("Quality", "Good (Non-Specific)", "Uncertain"),
        ("Status", "Good", "Bad_CommFailure"),
        ("Questionable", "False", "True"),
    ],
)
def test_readings_of_bad_quality_are_skipped(read, header, good, bad):
    found = read(f"Tag,Hours,Value,{header}\nA,0,1,{good}\nA,1,99,{bad}\nA,2,2,{good}\n")
    assert (found.values, found.account.skipped) == ([1, 2], {"of bad quality": 1})


def test_a_quality_of_0_and_1_is_refused_until_told(read, refusal):
    content = "Tag,Hours,Value,Quality\nA,0,1,0\nA,1,99,1\n"
    assert "--where Quality=" in refusal(content)
    assert read(content, where=["quality=0"]).values == [1]
    assert read(content, ignore=["quality"]).values == [1, 99]
