"""What policies would have cost on lives that they were not fitted on.

Start at `findings` for the `backtest` command, and at `choice` for how `calibrate` picks a policy.
"""
