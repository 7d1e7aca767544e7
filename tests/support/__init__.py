"""Scenarios, commands and servers that tests share."""
