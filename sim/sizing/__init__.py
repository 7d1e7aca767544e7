"""Finds the stations and the stock that a scenario leaves out, on the recursion."""
