"""From a record's bytes to the core's inputs. Start at `parse`, the plain decoder; `scan` is the fast one."""
