"""A file for each format, which turns a record's bytes into a JSON document for the mapping's paths.

Start at `decoder`, the interface. Libraries are imported only by the format that needs them.
"""
