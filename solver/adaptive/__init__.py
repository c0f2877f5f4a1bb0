"""The adaptive policy's model, which predicts a part's next interval from how it has worn lately.

Start at `prediction`; `fitting` finds its weights.
"""
