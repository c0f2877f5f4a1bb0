"""The rejected topic: `summary` says what is in it, and `resend` sends that again."""
