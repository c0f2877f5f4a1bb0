"""From a recorded history to a configuration."""
