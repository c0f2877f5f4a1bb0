"""The pure core: records in; state changes, advisories and rejections out. No clock and no I/O."""
