"""The fleet core and everything that connects it to Kafka, files and people. Internal."""
