"""All that people read: tables, charts, pages and their wording.

Start at `terminal`, through which all text is printed, or at the module named for the command.
"""
