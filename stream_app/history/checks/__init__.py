"""Whether a history makes sense, whatever form it came in. Each check adds doubts, with their lines, to the account.

Start at `checking`, which runs them all.
"""
