"""What was sent about a component, and what came of it: its events, its readings, and the reasons for its advice.

Start at `entries`. All of it is read from the readings topic, which is the one record of who logged what.
"""
