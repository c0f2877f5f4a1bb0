"""From a recorded history to a configuration. Start at `calibrate`."""
