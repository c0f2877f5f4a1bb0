"""A shock has P(y) = (1 - q) q^y, with q ~ Beta(a, b): the negative binomial of size 1."""

from solver.families.negative_binomial import NegativeBinomial

Geometric = NegativeBinomial
