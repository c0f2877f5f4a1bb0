"""Real Apache Kafka on loopback, from its Maven jars and without Docker. Start at `server`."""
