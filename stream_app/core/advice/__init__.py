"""From a component at a tick to its advisory: `ticks`, `views`, `answers`, `advisories`."""
