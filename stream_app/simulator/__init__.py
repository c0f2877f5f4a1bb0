"""A seeded synthetic fleet that obeys the advisories, and the demo that shows one.

Start at `fleet`. Outside `demo`, only `live` touches Kafka or a clock.
"""
