"""wearcast for notebooks."""
