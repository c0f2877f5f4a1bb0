"""What a cell's text means: a number, a time, an event, a quality."""
