"""Fitting a type again on what has happened under its advice, and whether the result is better. Start at `judging`."""
