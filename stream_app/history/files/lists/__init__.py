"""Lists of events, once they can be set beside one another and beside the readings."""
