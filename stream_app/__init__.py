"""The application around the solver: files, Kafka, pages and commands. Internal.

Start at `core`. docs/architecture.md gives the order in which the packages may import one another.
"""
