"""The simulated chain: events, their projections, verdicts, sizing and hardening."""
