"""Users' recorded histories, and what is done with them: advising, calibrating, replaying and exporting.

Start at `history`, the table that `files` makes of any file, and then `advise`.
"""
