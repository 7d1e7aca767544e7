"""Scenario files and the SQL store."""
