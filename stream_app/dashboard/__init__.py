"""The dashboard: follows the topics, and serves what they say as a page and an API."""
