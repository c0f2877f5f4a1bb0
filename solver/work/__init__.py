"""The work list as a pure problem: parts, stops, crews and spares in; jobs, their cost and a bound out.

Start at `problem`, and then `solve`. docs/methods.md explains the method.
"""
