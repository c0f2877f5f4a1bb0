"""What one input does to a life. It is given them in time order, so nothing here knows of lateness."""
