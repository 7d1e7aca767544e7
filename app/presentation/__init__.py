"""Results as JSON, as terminal screens and as a report. All three share their wording."""
