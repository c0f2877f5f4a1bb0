"""Solving the paper's model: the optimal limits, failure risk, and what any limits cost.

Start at `policy_iteration`, which opens with the Bellman equation.
"""
