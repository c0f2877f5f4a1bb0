"""What policies would have cost on recorded lives that they were not fitted on."""
