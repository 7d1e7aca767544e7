"""Runs a plan, replication by replication, until its verdicts are known."""
