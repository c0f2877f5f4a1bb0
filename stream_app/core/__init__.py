"""The pure core: records in; advisories, rejections and changed state out. It has no clock and no I/O.

The worker and every file command run it. Start at `processor`, and then `apply`.
"""
