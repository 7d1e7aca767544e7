"""Whether a plan holds under random demand, and the cheapest plan that does. No database."""
