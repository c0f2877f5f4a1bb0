"""Telling a maintenance system of each job once, and then only of what changes. docs/jobs.md has the rules."""
