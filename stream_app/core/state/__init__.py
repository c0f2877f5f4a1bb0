"""A partition's state at rest, and as records of the state topic. Start at `table`."""
