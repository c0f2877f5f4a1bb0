"""How backtests and forecasts are shown to people."""
