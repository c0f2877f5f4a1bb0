"""The experiments behind the paper's Tables 2, 3 and 4. Start at `trial`."""
