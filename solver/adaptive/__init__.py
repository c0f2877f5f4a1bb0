"""The adaptive policy's model: it predicts a part's next interval from how it has worn lately."""
