"""What `solve` and `study` show: a policy in figures, in a plot, and on the paper's test bed."""
