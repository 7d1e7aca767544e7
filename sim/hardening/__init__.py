"""Finds the cheapest plan that holds: levers, a search over them, and a confirmation."""
