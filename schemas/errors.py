"""The error that users see."""


class WearcastError(Exception):
    """A fault in input or surroundings. Its text names the cause and the remedy, and is shown without a traceback."""
