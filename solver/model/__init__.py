"""The paper's model of wear, and what is remembered of each part under it.

Start at `parameters`. `filters` and `pace` are what the core updates at each reading.
"""
