"""From replications to estimates, verdicts and comparisons."""
