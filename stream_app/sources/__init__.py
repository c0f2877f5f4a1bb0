"""Other people's topics, on Kafka and MQTT, turned into our messages."""
