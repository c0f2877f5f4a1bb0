"""`wearcast notify`: tells people and other systems of downtimes and failures. Start at `running`, and then `relay`."""
