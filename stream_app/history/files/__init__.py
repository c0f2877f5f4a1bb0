"""Reading users' files. Start at `reading`: it opens a form, finds the layout, and reads the cells."""
