"""Messages, configuration and the stored-state format. Internal: the public API is the `wearcast` package."""
