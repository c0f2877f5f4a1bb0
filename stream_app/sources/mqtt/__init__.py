"""The bridge between an MQTT broker and our Kafka topics. Start at `running`."""
