"""The worker: Faust's agents around the core, with one transaction per input partition."""
