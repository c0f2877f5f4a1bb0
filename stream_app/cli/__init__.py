"""The command line. `main` finds the subcommand in `commands`; the other modules hold what commands share."""
