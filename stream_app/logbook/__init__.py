"""What was sent about a component, and what came of it: its events, its readings, and the reasons for its advice.

Start at `book`. The readings topic is the one record of who logged what, and the workers' state says what counts.
"""
