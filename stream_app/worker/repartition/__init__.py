"""`wearcast repartition`: copying the stopped workers' state to a prefix with another count of partitions.

Start at `moving`, which lists the steps.
"""
