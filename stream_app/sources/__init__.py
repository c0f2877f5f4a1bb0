"""Other people's messages on their way in, from Kafka or MQTT, and ours on their way out or in again.

Start at `mapping`, which turns one foreign record into our messages.
"""
