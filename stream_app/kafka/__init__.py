"""Talking to Kafka: connections, topics, publishing and subscribing. Start at `cluster` and `topics`.

Only `client` touches private parts of Faust or aiokafka. `local` runs a broker without Docker.
"""
