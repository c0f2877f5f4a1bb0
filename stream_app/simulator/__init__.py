"""A seeded synthetic fleet that obeys the advisories. Only `live` touches Kafka or a clock."""
