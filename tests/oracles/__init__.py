"""Independent truth: nothing here is worked out by modfolio."""
