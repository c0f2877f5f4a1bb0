"""The plant's configuration while it runs. Start at `switching`."""
