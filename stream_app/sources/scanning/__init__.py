"""The fast way to map JSON: a mapping becomes tables, which compiled code follows without making a Python object.

Like the scanner of our own messages, whose tokens it shares, it refuses nothing and defines nothing. A record that it
has any doubt about is left to `Mapping`, and a property test holds the two to one meaning. Start at scanner.py.
"""
