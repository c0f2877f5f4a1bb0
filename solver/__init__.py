"""Damage families, policies, fitting and evaluation: arrays in, arrays out. Internal."""
