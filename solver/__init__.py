"""The mathematics: arrays in, arrays out, and no I/O. Internal.

Start at `policy`, which says what every policy is given and answers, and then `policies`.
"""
