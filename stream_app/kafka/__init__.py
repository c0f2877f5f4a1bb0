"""Talking to Kafka through aiokafka's public API: connections, topics, publishing and subscribing."""
