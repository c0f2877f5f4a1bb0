"""The demo: a local Kafka, a real worker and a simulated fleet, shown as they run. Start at `show`."""
