"""One module for each form of file. Each gives Tables, and knows nothing of what the columns mean."""
