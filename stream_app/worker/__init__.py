"""The worker: Faust's agents around the core, with one transaction at a time for each input partition.

Start at `claim`, the loop that fetches and commits, and then `learn`.
"""
