"""The rejected topic: what is in it, and sending it again."""
