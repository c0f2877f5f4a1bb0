import pytest

from schemas.errors import WearcastError
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.partitioning import home


@pytest.mark.parametrize("prefix", ["", ".", "a b", "a/b", "ü", "a\n", "x" * 201])
def test_a_prefix_that_cannot_begin_a_topic_is_refused(prefix):
    with pytest.raises(WearcastError, match="--prefix"):
        Cluster("localhost:9092", prefix)


@pytest.mark.parametrize("broker", ["", "host:", "host:0", "host:65536", "host:port", "kafka://host:1", "a:1,", "[::1"])
def test_a_malformed_address_is_refused(broker):
    with pytest.raises(WearcastError, match="HOST:PORT"):
        Cluster(broker, "wearcast")


def test_a_password_in_an_address_is_not_repeated():
    with pytest.raises(WearcastError) as refusal:
        Cluster("kafka://me:hunter2@host:9092", "wearcast")
    assert "hunter2" not in str(refusal.value)


def test_several_addresses_of_any_form_are_understood():
    addresses = Cluster("kafka_1.example:19092, [::1]:9093,plain", "p").addresses()
    assert addresses == [("kafka_1.example", 19092), ("::1", 9093), ("plain", 9092)]


@pytest.mark.parametrize(
    ("key", "java_hash"), [("21", -973932308), ("foobar", -790332482), ("a-little-bit-long-string", -985981536)]
)
def test_home_follows_the_hashes_in_kafkas_own_tests(key, java_hash):
    assert home(key, 997) == (java_hash & 0x7FFFFFFF) % 997
