"""Moves one thing at a time under a plan, until it is late."""
