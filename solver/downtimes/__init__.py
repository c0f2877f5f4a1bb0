"""Lives as they are seen at each downtime, real or simulated, and tuning a limit on them.

Start at `recorded`, which says what a rule would have paid on a history.
"""
