"""The learned model, which predicts failures from a part's measures. docs/learning.md explains it.

Start at `prediction`. `fitting` finds its settings, and `boosting` alone uses the fitting library.
"""
