from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from stream_app.sources.mqtt.filters import subscriptions

FILTERS = st.builds(
    lambda first, middle, last: "/".join([*first, *middle, *last]),
    st.sampled_from([[], [], ["$SYS"]]),
    st.lists(st.sampled_from(["a", "b", "", "+"]), max_size=3),
    st.sampled_from([[], ["#"]]),
).filter(bool)
LEVELS = [levels for depth in range(1, 5) for levels in product(["a", "b", ""], repeat=depth)]
TOPICS = ["$SYS", *(start + "/".join(levels) for start in ("", "$SYS/") for levels in LEVELS)]


@given(st.lists(FILTERS, max_size=5))
def test_a_topic_that_any_filter_matches_has_one_subscription_and_no_topic_has_two(filters):
    joined = subscriptions(filters)
    for topic in TOPICS:
        is_wanted = any(topic_matches_sub(each, topic) for each in filters)
        assert is_wanted <= sum(topic_matches_sub(each, topic) for each in joined) <= 1


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        (["a/+", "b/+", "a/+/c", "a"], {"a/+", "b/+", "a/+/c", "a"}),
        (["#", "$SYS/load"], {"#", "$SYS/load"}),
        (["a", "a/#", "a/b"], {"a/#"}),
        (["a/+/c", "a/b/+"], {"a/+/+"}),
        (["a/+/c", "a/b/+", "a/x/y"], {"a/+/+"}),
        (["$share/two/a/+", "a/#", "$share/one/a/b", "b"], {"$share/one/a/#", "b"}),
    ],
)
def test_only_filters_that_overlap_are_joined_and_no_wider_than_they_must(filters, expected):
    assert set(subscriptions(filters)) == set(subscriptions(reversed(filters))) == expected
