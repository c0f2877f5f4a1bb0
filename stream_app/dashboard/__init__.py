"""The fleet page and its API, kept up to date from the topics.

Start at `routes` for what is served, and at `feeds` for where it comes from.
"""
