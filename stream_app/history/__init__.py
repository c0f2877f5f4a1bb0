"""Recorded histories run through the core, without a broker."""
