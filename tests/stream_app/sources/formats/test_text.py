"""JSON Lines and line protocol."""

import pytest

from tests.stream_app.sources.formats.reading import STAMP_MS, read, reader_of, refusal

LINES = {"component": "id", "level": "wear"}
INFLUX = {"format": "influx", "where": {"name": "condition"}, "component": "tags.id", "level": "fields.wear"}


def sizes(messages):
    return [message["level"] for message in messages]


@pytest.mark.parametrize(
    "value",
    [
        '{"id": "a\u2028", "wear": 1}\r\n\n{"id": "b", "wear": 2}'.encode(),
        b'\xef\xbb\xbf[{"id": "a", "wear": 1}]\n[]\n{"id": "b", "wear": 2}\n',
        b'[\n{"id": "a", "wear": 1},\n{"id": "b", "wear": 2}\n]\n',
    ],
)
def test_json_lines_and_indented_json_need_no_format(value):
    messages, refusals = read(reader_of(**LINES), b'{"id": "a", "wear": 0}', value)
    assert (sizes(messages), refusals) == ([0, 1, 2], [])


@pytest.mark.parametrize(
    ("keys", "good", "reason"),
    [(LINES, b'{"id": "a", "wear": %d}', "not_json"), (INFLUX, b"condition,id=a wear=%d", "undecodable")],
)
def test_only_the_bad_lines_are_rejected_so_that_a_resend_repeats_no_good_one(keys, good, reason):
    messages, [(error, rest)] = read(reader_of(**keys), b"\n".join([good % 1, b"oops", good % 2, b'a b="\xff"']))
    assert (sizes(messages), error.reason, rest) == ([1, 2], reason, b'oops\na b="\xff"')


def test_a_broken_indented_document_is_not_taken_for_lines():
    value = b'{\n"id": "a",\n"was": [\n{"id": "b", "wear": 9}\n]'
    assert refusal(reader_of(**LINES), value).startswith("not_json")


def test_a_newline_in_a_quoted_value_does_not_end_the_point_and_quotes_in_a_tag_are_text():
    value = (
        b'# it\'s="odd\ncondition,id="a wear=1,note="one\ncondition,id=b wear=9\n\\"" 5\r\n\ncondition,id=c wear=2i 6'
    )
    assert read(reader_of(**INFLUX), value) == (
        [{"component": '"a', "time": 5, "level": 1}, {"component": "c", "time": 6, "level": 2}],
        [],
    )


def test_a_point_without_a_timestamp_takes_its_record_s():
    assert read(reader_of(**INFLUX), b"condition,id=a wear=1")[0][0]["time"] == STAMP_MS


def test_a_point_that_lacks_our_field_is_no_fault():
    assert read(reader_of(**INFLUX), b"condition,id=a heat=1") == ([], [])


def test_a_record_for_others_need_not_be_in_our_format():
    reader = reader_of(**INFLUX | {"where": {"$key": "ours"}})
    assert read(reader, (b"theirs", b"\x89PNG")) == ([], [])
    assert refusal(reader, (b"ours", b"\x89PNG")).startswith("undecodable")


@pytest.mark.parametrize("keys", [LINES, INFLUX])
def test_a_record_over_a_mebibyte_is_refused_unread(keys):
    assert refusal(reader_of(**keys), b" " * (1 << 20) + b"{}").startswith("too_large")
