"""Parts of which only the age is known.

Start at `distribution`. `replacement` finds the best age, and `fitting` updates a type's `life` from its lives.
"""
