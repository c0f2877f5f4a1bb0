"""Loading, checking and saving the configuration file. Its keys are in `schemas`. Start at `loading`."""
