"""A plant run from stop to stop, many times over, for forecasts and backtests. Start at `running`."""
