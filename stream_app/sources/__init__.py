"""Other people's messages on their way in, from Kafka or MQTT, and ours on their way out or in again.

Start at `reader`, which has a record decoded by one of the `formats`, and then turned into our messages by `mapping`.
"""
